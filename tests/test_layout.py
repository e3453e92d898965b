import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

TOP = "napari_despeckle"
PACKAGE = Path(__file__).parent.parent / "src" / TOP
#: Imports point down this list.
LAYERS = [
    *("widgets", "__main__", "cli", "files", "api", "jobs", "stacks", "restore", "catalogue"),
    *("metrics", "noise", "numerics", "_phantom", "_threads", "_notes", "_collecting"),
    *("_checks", "_types"),
]
#: Folders that know nothing of each other.
PEERS = [
    f"catalogue.{family}"
    for family in ("rof", "intensity", "logarithmic", "mixed", "poisson", "classic")
]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{source}.{alias.name}") in MODULES else source


IMPORTS = {module: set(imports_of(path)) for module, path in MODULES.items()}


def imported_by(part):
    inside = (
        names for module, names in IMPORTS.items() if f"{module}.".startswith(f"{TOP}.{part}.")
    )
    return set().union(*inside)


def among(names, prefixes):
    return {name for name in names if f"{name}.".startswith(tuple(f"{p}." for p in prefixes))}


def test_every_part_has_its_place():
    assert {module.split(".")[1] for module in MODULES if module != TOP} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_point_one_way(layer):
    above = [f"{TOP}.{name}" for name in LAYERS[: LAYERS.index(layer)]]
    assert among(imported_by(layer), [*above, "napari", "magicgui", "qtpy"]) == set()


@pytest.mark.parametrize("family", PEERS)
def test_a_family_of_methods_stands_alone(family):
    assert among(imported_by(family), [f"{TOP}.{p}" for p in PEERS if p != family]) == set()


def test_imports_form_no_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # it raises on one
    assert order.index(f"{TOP}.catalogue.entry") < order.index(f"{TOP}.catalogue.registry")
