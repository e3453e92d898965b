import hashlib
import re
from pathlib import Path

import numpy as np
import outside_images
import pytest
from outside_images import REGISTRY, VARIABLE


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    return tmp_path


def test_each_image_has_a_source_a_licence_and_a_hash():
    for name, row in REGISTRY.items():
        assert re.fullmatch(r"[\w.-]+/[\w.-]+@[0-9a-f]{7,}", row["source"]), name
        assert row["path"], name
        assert row["licence"], name
        assert re.fullmatch("[0-9a-f]{64}", row["sha256"]), name


def test_no_test_finds_the_folder_by_itself():
    files = Path(__file__).parent.rglob("*.py")
    lookups = [file.name for file in files if VARIABLE in file.read_text(encoding="utf-8")]
    assert lookups == ["outside_images.py"]


@pytest.mark.parametrize("is_set", [True, False])
def test_a_missing_image_skips_with_its_source(folder, monkeypatch, is_set):
    if not is_set:
        monkeypatch.delenv(VARIABLE)
    with pytest.raises(pytest.skip.Exception, match=r"cszn/DnCNN@e93b27812d.*Set12/10\.png"):
        outside_images.load("classic/boat512.png")


def test_an_unlisted_image_is_refused(folder):
    np.save(folder / "mine.npy", np.eye(3))
    with pytest.raises(pytest.fail.Exception, match="is not listed"):
        outside_images.load("mine.npy")


@pytest.mark.parametrize("changes", ["", "saved as NumPy's"])
def test_another_image_under_a_listed_name_is_refused(folder, monkeypatch, changes):
    np.save(folder / "right.npy", np.eye(3))
    np.save(folder / "wrong.npy", 2 * np.eye(3))
    content = np.eye(3).tobytes() if changes else (folder / "right.npy").read_bytes()
    row = {"source": "a/b@0123456", "path": "c.npy", "changes": changes}
    for name in "right.npy", "wrong.npy":
        monkeypatch.setitem(REGISTRY, name, row | {"sha256": hashlib.sha256(content).hexdigest()})
    np.testing.assert_array_equal(outside_images.load("right.npy"), np.eye(3))
    with pytest.raises(pytest.fail.Exception, match="is not the listed image"):
        outside_images.load("wrong.npy")
