import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

TOP = "napari_despeckle"
PACKAGE = Path(__file__).parent.parent / "src" / TOP
#: Imports point down this list.
LAYERS = [
    *("widgets", "__main__", "cli", "files", "experiments", "api", "jobs", "metrics", "stacks"),
    *("restore", "catalogue", "noise", "numerics", "_phantom", "_threads", "_notes", "_collecting"),
    *("_checks", "_types", "_version"),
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


def parts_of(folder):
    """For each module or sub-folder directly in a folder, the others there that it imports."""
    depth = folder.count(".") + 2
    graph = {}
    for module in among(MODULES, [folder]) - {folder}:
        part, *used = (".".join(one.split(".")[:depth]) for one in (module, *IMPORTS[module]))
        graph.setdefault(part, set()).update(among(used, [folder]) - {part, folder})
    return graph


#: Formats nest both ways: a GeoTIFF is a TIFF, and a matrix's folder holds files of any format.
NESTING = f"{TOP}.files"
FOLDERS = {name for name, path in MODULES.items() if path.name == "__init__.py"}


@pytest.mark.parametrize("folder", sorted(FOLDERS - {NESTING}))
def test_no_two_parts_of_a_folder_import_each_other(folder):
    graph = parts_of(folder)
    assert set(TopologicalSorter(graph).static_order()) == set(graph)  # it raises on a circle


@pytest.mark.parametrize(
    ("part", "unknown"),
    [
        ("restore.priors", "restore.series"),
        ("restore.averaging", "restore.priors"),
        ("noise.families", "noise.estimation"),
    ],
)
def test_a_lower_part_knows_nothing_of_one_that_uses_it(part, unknown):
    assert among(imported_by(unknown), [f"{TOP}.{part}"])
    assert among(imported_by(part), [f"{TOP}.{unknown}"]) == set()
