import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf

COMMANDS = ["denoise", "deblur", "apply", "estimate", "add-noise", "metrics", "methods"]


@pytest.fixture(autouse=True)
def image(despeckle, noisy):
    np.save("in.npy", noisy[:64, :80])
    return noisy[:64, :80]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "denoise --strength 2 --noise gaussian",
            lambda a: nd.denoise(a, strength=2, noise="gaussian"),
        ),
        (
            "denoise --noise amplitude --looks 3 --correlation 0.1,0.3",
            lambda a: nd.denoise(a, noise=nd.Speckle(3, "amplitude", (0.1, 0.3))),
        ),
        ("denoise --quality best --despike", lambda a: nd.denoise(a, quality="best", despike=True)),
        ("deblur --psf motion:5,30", lambda a: nd.deblur(a, psf.motion(5, 30))),
        (
            "apply --model rof --solver primal_dual --weight 9 --max-iter 5",
            lambda a: nd.apply(a, "rof", "primal_dual", weight=9, max_iter=5),
        ),
        (
            "apply --model classic --solver lee_sigma --window 5 --looks 3 --domain amplitude",
            lambda a: nd.apply(a, "classic", "lee_sigma", window=5, looks=3, domain="amplitude"),
        ),
        ("add-noise --looks 2 --seed 5", lambda a: nd.add_noise(a, nd.Speckle(2), seed=5)),
    ],
)
def test_options_and_their_recipe_give_the_functions_pixels(despeckle, image, words, expected):
    command, *options = words.split()
    despeckle(command, "in.npy", "a.npy", *options, "--save-recipe", "r.json")
    despeckle(command, "in.npy", "b.npy", "--recipe", "r.json")
    for name in "a.npy", "b.npy":
        np.testing.assert_array_equal(np.load(name), expected(image))


def test_it_says_when_it_found_almost_no_noise(despeckle, clean):
    np.save("clean.npy", nd.add_noise(clean, nd.Gaussian(0.3), seed=0))
    note = despeckle("denoise", "clean.npy", "a.npy").err
    assert "almost no noise" in note
    assert "--noise ultrasound" in note
    assert not despeckle("denoise", "in.npy", "b.npy").err


def test_a_psf_file(despeckle, image):
    tifffile.imwrite("spot.tif", np.uint8([[1, 4, 2]]))
    despeckle("deblur", "in.npy", "out.npy", "--psf", "spot.tif")
    np.testing.assert_array_equal(np.load("out.npy"), nd.deblur(image, [[1, 4, 2]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_recipe_of_version_1_runs_and_options_override_it(despeckle, image, encoding):
    text = """{"format": "napari-despeckle recipe", "version": 1, "function": "denoise",
        "quality": "fast", "strength": 3, "ndim": 2, "spatial_axes": [-2, -1], "nodata": -1,
        "noise": {"model": "Speckle", "looks": 4, "domain": "amplitude", "correlation": 0}}"""
    Path("r.json").write_text(text, encoding)
    despeckle("denoise", "in.npy", "out.npy", "--recipe", "r.json", "--strength", 2, "--looks", 5)
    expected = nd.denoise(image, noise=nd.Speckle(5, "amplitude"), strength=2)
    np.testing.assert_array_equal(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "upgrade"),
        ({"version": "1"}, 'must be a number such as 1, not "1"'),
        ({"format": "other"}, "not a recipe"),
        ({"strenght": 2}, "strenght"),
        ({"strength": "2"}, "strength"),
        ({"noise": {"model": "Speckle"}}, "looks"),
        ({"spatial_axes": [0, 1]}, "spatial_axes"),
        ({"function": "deblur", "psf": [[1]]}, "despeckle deblur"),
    ],
)
def test_bad_recipes(despeckle, change, message):
    recipe = {"format": "napari-despeckle recipe", "version": 1, "function": "denoise", **change}
    Path("r.json").write_text(json.dumps(recipe))
    assert message in despeckle("denoise", "in.npy", "out.npy", "--recipe", "r.json", code=2).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("denoise in.npy out.gif", "must end in"),
        ("denoise in.npy out.npy --strength -1", "strength"),
        ("denoise in.npy out.npy --looks 4", "--noise"),
        ("denoise in.npy out.npy --noise gaussian --looks 4", "--looks does not apply"),
        ("denoise *.tif out", "no image"),
        ("denoise in.npy other.npy out.npy", "must be a folder"),
        ("denoise in.npy a/in.tif out --format png", "2 inputs"),
        ("deblur in.npy out.npy", "psf"),
        ("deblur in.npy out.npy --psf gaussian", "gaussian:SIGMA"),
        ("apply in.npy out.npy --model rof", "--solver"),
        ("apply in.npy out.npy --model rof --solver primal_dual --dt 1", "no parameter 'dt'"),
        ("add-noise in.npy out.npy --noise gaussian", "needs --sigma"),
    ],
)
def test_wrong_usage_is_caught_before_any_work(despeckle, words, message):
    assert message in despeckle(*words.split(), code=2).err
    assert os.listdir() == ["in.npy"]


@pytest.mark.parametrize("source", ["scans", "scans/*.*"])
def test_a_batch_goes_on_after_a_bad_file(despeckle, image, source):
    os.mkdir("scans")
    Path("scans/a.tif").write_text("not an image")
    np.save("scans/b [1].npy", image)
    printed = despeckle("denoise", source, "out", "--format", "tif", "--json", code=1)
    assert [row["ok"] for row in json.loads(printed.out)] == [False, True]
    assert f"scans{os.sep}a.tif: it is not a TIFF" in printed.err
    assert os.listdir("out") == ["b [1].tif"]


def test_axes_can_be_named(despeckle, image):
    stack = np.stack([image + i for i in range(6)], axis=-1)
    np.save("bands.npy", stack)
    despeckle("denoise", "bands.npy", "out.tif", "--axes", "yxc", "--save-recipe", "r.json")
    despeckle("denoise", "bands.npy", "out.npy", "--recipe", "r.json", "--nodata", "-3.4e+38")
    for result in tifffile.imread("out.tif"), np.load("out.npy"):
        np.testing.assert_array_equal(result, nd.denoise(stack, channel_axis=-1))
    assert "3 letters" in despeckle("denoise", "bands.npy", "b.tif", "--axes", "YX", code=1).err


def test_estimate_reports_each_channel(despeckle, clean):
    models = [nd.Gaussian(10), nd.Speckle(4)]
    np.save("two.npy", nd.add_noise(np.stack([clean, clean], -1), models, seed=0))
    first, second = json.loads(despeckle("estimate", "two.npy", "--json").out)[0]["noise"]
    assert (first["model"], first["sigma"]) == ("Gaussian", pytest.approx(10, rel=0.1))
    assert second["looks"] == pytest.approx(4, rel=0.15)
    assert "two.npy, channel 1: intensity speckle" in despeckle("estimate", "two.npy").out


def test_metrics(despeckle, image, clean):
    np.save("clean.npy", clean[:64, :80])
    printed = despeckle("metrics", "in.npy", "clean.npy", "--reference", "clean.npy", "--json")
    scores = [row["metrics"][0]["PSNR (dB)"] for row in json.loads(printed.out)]
    assert scores == [pytest.approx(nd.metrics.psnr(clean[:64, :80], image)), "inf"]


def test_methods_lists_the_catalogue(despeckle):
    listed = json.loads(despeckle("methods", "--json").out)
    assert [(m["model"], m["solver"]) for m in listed] == [
        (m.model, m.solver) for m in nd.methods()
    ]


@pytest.mark.parametrize("command", COMMANDS)
def test_help(despeckle, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        despeckle(command, "--help")
    assert f"usage: despeckle {command}" in capsys.readouterr().out


def test_it_loads_no_qt():
    script = (
        "import sys; from napari_despeckle.cli import main\n"
        "assert main(['denoise', 'in.npy', 'out.tif', '-q']) == 0; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in loaded
    assert not {"napari", "qtpy", "magicgui", "PyQt6", "PySide6"} & set(loaded)
