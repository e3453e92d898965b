"""A format is its own modules and one declaration."""

import ast
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import yaml

from napari_despeckle.files import formats, scans
from napari_despeckle.files.choosing import read_suffixes
from napari_despeckle.files.declaration import loaded
from napari_despeckle.files.reading import read
from napari_despeckle.noise.instruments import Instrument

ROOT = Path(__file__).parent.parent.parent
PACKAGE = ROOT / "src" / "napari_despeckle"


@pytest.fixture
def toy(despeckle, tmp_path, monkeypatch, power):
    """Adds the format of the architecture page, from the code on that page."""
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    steps = page.partition("## Adding a format")[2].partition("\n## ")[0]
    module, declaration = re.findall("```python\n(.*?)```", steps, re.S)
    (tmp_path / "toy.py").write_text(module, "utf-8")
    monkeypatch.setattr(scans, "__path__", [*scans.__path__, str(tmp_path)])
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, eval(declaration, vars(formats))))
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25, "Channel": {"Name": ["DAPI"]}}
    tifffile.imwrite("a.ome.tif", power, metadata=sizes)
    yield
    sys.modules.pop(f"{scans.__name__}.toy", None)


@pytest.mark.usefixtures("toy")
def test_a_new_format_goes_through_the_command(despeckle, power):
    Path("in").mkdir()
    despeckle("denoise", "a.ome.tif", "in/a.toy", "--strength", 0)
    despeckle("denoise", "in", "out", "--strength", 0)
    Path("out/a.toy").rename("no suffix")
    image = read("no suffix")
    np.testing.assert_array_equal(image.data, power)
    assert image.header.micrometres((0, 1)) == [0.25, 0.25]
    said = despeckle("denoise", "in/a.toy", "b.toy", "--nodata", 7).err
    assert "Toy cannot hold the nodata value" in said

    np.save("bare.npy", power)
    despeckle("denoise", "bare.npy", "bare.toy", "--strength", 0)
    assert read("bare.toy").header.instrument is Instrument.DETECTOR
    Path("cut.toy").write_bytes(b"TOY1")
    assert "truncated" in despeckle("denoise", "cut.toy", "c.tif", code=1).err


@pytest.mark.usefixtures("toy")
def test_a_new_format_reaches_napari(power, monkeypatch):
    from napari.layers import Image

    from napari_despeckle.widgets.viewer import dialogs
    from napari_despeckle.widgets.viewer.reader import reader_for
    from napari_despeckle.widgets.viewer.writer import write

    write("b.toy", [Image(power, scale=(2, 2), units=["um"] * 2).as_layer_data_tuple()])
    ((pixels, options, _),) = reader_for("b.toy")("b.toy")
    np.testing.assert_array_equal(pixels, power)
    assert options["scale"] == [2, 2]

    manifest = runpy.run_path(ROOT / "scripts" / "generate.py")["manifest"]()
    offered = yaml.safe_load(manifest)["contributions"]
    assert "*.toy" in offered["readers"][0]["filename_patterns"]
    assert ".toy" in offered["writers"][0]["filename_extensions"]

    monkeypatch.setattr(dialogs.QFileDialog, "getSaveFileName", lambda *_: ("c", "Toy (*.toy)"))
    assert dialogs.ask_for_output(None, "c", read("b.toy").header).path == Path("c.toy")


def test_what_the_declarations_name_exists():
    names = [format.folder for format in formats.FORMATS if format.folder]
    for format in formats.FORMATS:
        names += [part.function for part in (format.reader, format.writer) if part]
    assert all(callable(loaded(name)) for name in names)
    assert formats.FOREIGN.keys().isdisjoint(read_suffixes())


def uses_of_native(path):
    """In the widgets, `native` is also magicgui's name for a Qt widget."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and node.attr == "native":
            if "widgets" not in path.parts or "header" in ast.unparse(node.value).lower():
                yield ast.unparse(node)
        elif isinstance(node, ast.keyword) and node.arg == "native":
            yield ast.unparse(node)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").endswith("native"):
            yield from (alias.name for alias in node.names if alias.name.isupper())


def test_only_a_formats_own_code_looks_into_native():
    own = set((PACKAGE / "files").glob("*/**/*.py"))
    shared = {
        path.relative_to(PACKAGE).as_posix(): set(uses_of_native(path))
        for path in set(PACKAGE.rglob("*.py")) - own
    }
    # The header hands it on whole, to have what no longer holds taken out.
    handed_on = {"self.native", "native=after_renaming(self.native)", "native=native"}
    assert {name: uses for name, uses in shared.items() if uses} == {"files/header.py": handed_on}
