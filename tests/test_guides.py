"""The code in the README and the guides runs as it is printed, on small files with its names."""

import re
import shlex
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pandas as pd
import pydicom
import pytest
import tifffile
import xarray as xr
from helpers import read_raster, repeated_scans, rms, write_raster
from scipy import signal

import napari_despeckle as nd
from napari_despeckle._phantom import cells, landscape, vesicles
from napari_despeckle.files.reading import read

ROOT = Path(__file__).parent.parent
GUIDES = ROOT / "docs" / "guides"
CAMERA = nd.Poisson(10, sigma=4, offset=100)
VOXEL = {"PhysicalSizeZ": 0.3, "PhysicalSizeY": 0.1, "PhysicalSizeX": 0.1}


@pytest.fixture
def follow(despeckle):
    """Runs a page's code in order. Returns what its commands printed, and its Python's names."""

    def run(page):
        printed, names = "", {}
        for language, code in re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), re.S):
            if language == "python":
                exec(code, names)
                continue
            assert language == "sh"
            for line in code.splitlines():
                command, _, redirected = line.partition(" > ")
                program, *arguments = shlex.split(command, comments=True)
                assert program in ("despeckle", "pip", "napari")
                if program == "despeckle":
                    printed += (output := despeckle(*arguments).out)
                    if redirected:
                        Path(redirected).write_text(output, "utf-8")
        return printed, names

    return run


def recorded(name, scene, **metadata):
    """Writes what a camera makes of a scene, and returns it."""
    noisy = nd.add_noise(scene, CAMERA, seed=0).round().clip(0).astype("u2")
    tifffile.imwrite(name, noisy, photometric="minisblack", metadata=metadata)
    return noisy


def gain(truth, result, noisy):
    """In decibels. The result is an array or the name of a file."""
    pixels = np.asarray(read(result).data) if isinstance(result, str) else result
    return nd.metrics.isnr(truth, pixels, noisy)


def nuclei(frames):
    return 100 + 20 * np.stack([cells(frame, 0, 64) for frame in range(frames)])


def specimen():
    return 400 * vesicles((8, 48, 48), 3, np.random.default_rng(0))


def test_every_guide_has_a_test_here():
    tested = {f"test_{page.stem.replace('-', '_')}" for page in GUIDES.glob("*.md")}
    assert tested
    assert tested <= set(globals())


def test_readme(follow):
    (truth,) = nuclei(1)
    noisy = recorded("noisy.tif", truth)
    printed, names = follow(ROOT / "README.md")
    assert nd.__version__ in printed
    assert gain(truth, "clean.tif", noisy) > 3
    assert gain(truth, names["clean"], noisy) > 3


def test_z_stack(follow):
    truth = 150 + specimen()
    noisy = recorded("stack.ome.tif", truth, axes="ZYX", **VOXEL)
    follow(GUIDES / "z-stack.md")
    assert gain(truth, "denoised.ome.tif", noisy) > 3
    assert gain(truth, "denoised.tif", noisy) > 3
    assert read("denoised.ome.tif").header.micrometres((0, 1, 2)) == pytest.approx((0.3, 0.1, 0.1))


def test_movie(follow):
    truth = nuclei(6)
    noisy = recorded("movie.ome.tif", truth, axes="TYX")
    follow(GUIDES / "movie.md")
    alone = gain(truth, nd.denoise(noisy, quality="best"), noisy)
    assert gain(truth, "denoised.ome.tif", noisy) > alone > 3
    assert gain(truth, "denoised.tif", noisy) > alone


def test_measuring(follow):
    noisy = recorded("movie.ome.tif", nuclei(6), axes="TYX")
    halves = np.tile(np.uint8([1, 2]).repeat(32), (64, 1))
    tifffile.imwrite("labels.tif", halves)
    _, names = follow(GUIDES / "measuring.md")
    for file, labels in ("traces.csv", halves), ("intensities.csv", names["labels"]):
        table = pd.read_csv(file)
        assert len(table) == 6 * labels.max()
        means = table[table["label"] == 1]["mean"]
        np.testing.assert_allclose(means, noisy[:, labels == 1].mean(1), 1e-4)
        assert (table["error"] > 0).all()
    assert names["labels"].max() == 9
    for lost in names["lost"], tifffile.imread("lost.ome.tif"):
        assert 0 < np.quantile(np.abs(lost), 0.9) < 4.5


def test_batch(follow):
    Path("experiment").mkdir()
    truths = dict(zip(["control_1.tif", "treated_1.tif"], nuclei(2), strict=True))
    noisy = {name: recorded(f"experiment/{name}", truth) for name, truth in truths.items()}
    printed, _ = follow(GUIDES / "batch.md")
    for name, truth in truths.items():
        assert gain(truth, f"denoised/{name}", noisy[name]) > 3
    assert len(pd.read_csv("report.csv")) == 2
    assert "1.2" in printed
    from_recipe = tifffile.imread("smoother/control_1.tif")
    assert from_recipe.dtype == np.uint16
    np.testing.assert_array_equal(from_recipe, tifffile.imread("trial.tif").round())


def test_deconvolution(follow):
    psf = nd.optical_psf((0.3, 0.1, 0.1), na=1.3, wavelength=520, refractive_index=1.515)
    truth = 110 + 20 * specimen()
    blurred = 110 + signal.fftconvolve(truth - 110, psf, "same")
    noisy = recorded("stack.ome.tif", blurred, axes="ZYX", **VOXEL)
    follow(GUIDES / "deconvolution.md")
    assert gain(truth, "sharp.ome.tif", noisy) > 2
    assert gain(truth, "sharp.tif", noisy) > 2


def test_radar(follow):
    truth = (landscape(64) / 500) ** 2
    dates = nd.add_noise(np.stack([truth] * 3), nd.Speckle(4), seed=0)
    files = [f"S1A_202401{day}T053000_VV.tif" for day in ("01", "13", "25")]
    Path("dates").mkdir()
    for file, date in zip(files, dates, strict=True):
        write_raster(f"dates/{file}", date)
    axes = "time", "y", "x"
    xr.Dataset({"vv": (axes, dates), "vh": (axes, dates[::-1] / 4)}).to_netcdf("cube.nc")
    follow(GUIDES / "radar.md")
    from_files = np.stack([read_raster(f"despeckled/{file}") for file in files])
    for result in from_files, xr.load_dataset("despeckled.nc").vv.values:
        assert rms(np.log(result / truth)) < 0.6 * rms(np.log(dates / truth))


def test_ultrasound_oct(follow):
    truth, scans = repeated_scans()
    tifffile.imwrite("repeats.tif", scans)
    still = np.stack([truth] * 5)
    frames = nd.add_noise(still, nd.Ultrasound(12, 2), seed=1).clip(0, 255).astype("u1")
    loop = pydicom.Dataset()
    loop.SOPClassUID = pydicom.uid.UltrasoundMultiFrameImageStorage
    loop.Modality, loop.FrameTime, loop.StudyInstanceUID = "US", 40, pydicom.uid.generate_uid()
    loop.set_pixel_data(frames, "MONOCHROME2", 8)
    loop.save_as("loop.dcm", enforce_file_format=True)
    follow(GUIDES / "ultrasound-oct.md")
    assert gain(still, "despeckled.dcm", frames) > 6
    assert pydicom.dcmread("despeckled.dcm").StudyInstanceUID == loop.StudyInstanceUID
    assert gain(truth, "despeckled.tif", scans[0]) > gain(truth, "merged.tif", scans[0]) > 5


def test_papers(follow):
    truth = landscape(64).round().astype("u1")
    iio.imwrite("boat.png", truth)
    printed, names = follow(GUIDES / "papers.md")
    assert "(29.92)" in printed  # a published figure, beside ours
    assert len(pd.read_csv("table.csv")) == 8
    assert gain(truth, names["result"].image, names["noisy"]) > 3
