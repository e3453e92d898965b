import os
import re
import runpy
import subprocess
import sys
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import imageio.v3 as iio
import pytest
from markdown_it import MarkdownIt
from npe2 import PluginManifest

import napari_despeckle as nd

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "src" / "napari_despeckle"


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_loads_nothing_heavy():
    loaded = python("-c", "import sys, napari_despeckle; print(*sys.modules)").split()
    assert not {"napari", "qtpy", "magicgui", "numba", "dask", "scipy"} & set(loaded)


def test_the_manifest_is_valid_and_its_commands_exist():
    manifest = PluginManifest.from_file(PACKAGE / "napari.yaml")
    manifest.validate_imports()
    assert manifest.contributions.widgets[0].display_name == "Despeckle"


def test_the_top_level_manifest_leads_to_the_packages():
    link = ROOT / "napari.yaml"
    # Where git makes no links, as is usual on Windows, it writes the target's name into a file.
    target = link.readlink() if link.is_symlink() else link.read_text(encoding="utf-8")
    assert (ROOT / target).samefile(PACKAGE / "napari.yaml")


def test_the_manifest_follows_the_catalogue():
    for path, text in runpy.run_path(ROOT / "scripts" / "generate.py")["FILES"].items():
        assert (ROOT / path).read_text(encoding="utf-8") == text(), "run scripts/generate.py"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The unpacked wheel, which is built from the source archive."""
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_description_is_the_readme_without_dead_links(site):
    (package,) = distributions(path=[str(site)])
    assert package.metadata["Description-Content-Type"] == "text/markdown"
    description, readme = package.metadata["Description"], (ROOT / "README.md").read_text("utf-8")
    html = MarkdownIt().enable("table").render
    targets = re.compile(r"""\b(?:href|src)=["']([^"']*)""")
    absolute = [one for one in targets.findall(html(readme)) if re.match("https?://", one)]
    assert targets.findall(html(description)) == absolute
    plain_lines = {line for line in readme.splitlines() if not {"[", "]"} & set(line)}
    assert plain_lines <= set(description.splitlines())


def test_the_version_stands_in_one_place(site):
    (package,) = distributions(path=[str(site)])
    assert package.version == nd.__version__
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert not re.search("^(version|date-released):", citation, re.MULTILINE)


def test_the_wheel_runs_outside_the_checkout(site, tmp_path):
    metadata = next(site.glob("*.dist-info/METADATA")).read_text(encoding="utf-8").splitlines()
    assert "Classifier: Framework :: napari" in metadata
    required = [
        line.lower() for line in metadata if "Requires-Dist" in line and "extra" not in line
    ]
    assert not [line for line in required if "pyqt6" in line or "pyqt5" in line or "pyside" in line]
    script = (
        "import npe2, napari_despeckle as nd\n"
        "image = nd.add_noise([[5.0] * 64] * 64, nd.Speckle(4), seed=0)\n"
        "assert nd.denoise(image).std() < 0.5\n"
        "print(npe2.PluginManifest.from_distribution('napari-despeckle')._source_file)"
    )
    found = python("-c", script, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)})
    assert Path(found.strip()) == site / "napari_despeckle" / "napari.yaml"


def test_the_demo_writes_a_before_and_after_picture(tmp_path):
    output = python(ROOT / "scripts" / "demo.py", "--png", tmp_path / "demo.png")
    assert "amplitude speckle" in output
    before, after = (
        iio.imread(tmp_path / "demo.png")[:40].reshape(40, 2, -1)[..., 200:240].std((0, 2))
    )
    assert after < before
