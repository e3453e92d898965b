"""The public names are in the manual's reference, and their examples run."""

import doctest
import inspect
import runpy
from pathlib import Path

import numpy as np
import pytest

import napari_despeckle as nd

ROOT = Path(__file__).parent.parent
FUNCTIONS = [name for name in nd.__all__ if inspect.isfunction(getattr(nd, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "metrics"])
def test_it_has_an_example_that_holds(name):
    text, names = getattr(nd, name).__doc__, {"np": np, "nd": nd}
    example = doctest.DocTestParser().get_doctest(inspect.cleandoc(text), names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = {line.rpartition(".")[2] for line in page.splitlines() if line.startswith(":::")}
    assert listed == set(nd.__all__) - {"__version__"}


def test_the_site_lists_every_parameter_of_every_method():
    fill_in = runpy.run_path(ROOT / "scripts" / "site_pages.py")["on_page_markdown"]
    page = fill_in((ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    for method in nd.methods():
        section = page.split(f"### `{method.model}`, `{method.solver}`\n")[1].split("###")[0]
        assert [name for name in method.parameters if f"| `{name}` |" not in section] == []
