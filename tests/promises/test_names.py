"""A program that was written against a release keeps working."""

import json

import pytest
from promises import surface

RELEASED = json.loads(surface.RECORD.read_text())


def lost(before, now, path=""):
    """What was there before, and is gone or changed. Additions are free."""
    if isinstance(before, dict):
        return [
            loss
            for key, part in before.items()
            for loss in (lost(part, now[key], f"{path}/{key}") if key in now else [f"{path}/{key}"])
        ]
    if isinstance(before, list):
        return [f"{path}/{name}" for name in before if name not in now]
    return [] if now == before or now.startswith(f"{before}, ") else [path]


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_released_is_lost(part, qapp):
    assert lost(RELEASED[part], surface.PARTS[part]()) == []


def test_a_loss_would_be_noticed():
    before = {"f": {"positional": "a, b", "named": ["c=1", "d=2"]}, "g": {}}
    now = {"f": {"positional": "b, a", "named": ["c=0", "d=2", "e=3"]}}
    assert lost(before, now) == ["/f/positional", "/f/named/c=1", "/g"]
