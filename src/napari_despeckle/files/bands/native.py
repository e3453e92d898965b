"""What is kept of a folder of PolSARpro."""

from ..header import Header
from ..native import Key

#: The entries of `config.txt`.
POLSARPRO: Key[dict[str, str]] = Key(
    "polsarpro", outlasts_renaming=True, outlasts_recalibration=True
)


def was_polsarpro(header: Header) -> bool:
    return POLSARPRO in header.native
