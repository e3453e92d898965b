"""The option --region."""

from pathlib import Path
from typing import Any

from ..files.reading import read
from ..jobs import regions
from .errors import describe


def mask_files(word: str | None) -> list[Path]:
    return [] if word in (None, regions.ALL) else [Path(str(word))]


def region_setting(word: str | None) -> dict[str, Any]:
    """As a recipe holds it. A mask in colour is inside wherever it is not black."""
    if not (paths := mask_files(word)):
        return {"region": word} if word else {}
    try:
        image = read(paths[0])
        mask = image.data[..., :3].any(-1) if image.header.is_rgb else image.data
        return {"region": regions.from_mask(mask)}
    except (OSError, ValueError) as error:
        raise ValueError(f"--region {word}: {describe(error, paths[0])}") from None
