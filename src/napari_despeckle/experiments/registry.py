"""The five papers."""

from .._checks import choice
from .papers import chumchob, han_yun, hao, huang, shi_chang
from .table import Paper

PAPERS: dict[str, Paper] = {
    one.PAPER.key: one.PAPER for one in (han_yun, huang, hao, chumchob, shi_chang)
}


def find_paper(key: str) -> Paper:
    return PAPERS[choice("paper", key, PAPERS)]
