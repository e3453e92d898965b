"""An estimate is tested against the image and its neighbour, and the user hears of any doubt."""

import json

import dask.array as da
import numpy as np
import outside_images
import pytest
import tifffile
import xarray as xr
from hard_scenes import bodies, contrast, granular, lattice
from helpers import Store, write_raster
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.files.reading import read
from napari_despeckle.noise.estimation import estimate
from napari_despeckle.noise.estimation.periodograms import headroom, white_floor
from napari_despeckle.noise.estimation.sample import Sample
from napari_despeckle.noise.estimation.survey import survey
from napari_despeckle.noise.families import FAMILIES
from napari_despeckle.noise.instruments import Instrument

UNSURE = "noise estimate is unsure"


@pytest.fixture
def stubborn(monkeypatch):
    """An estimator that takes all of an image's variance for coarse noise."""

    def all_of_it(name, noise):
        return nd.Gaussian(np.sqrt(np.mean(noise.variance)), 0.8)

    for family in FAMILIES:
        monkeypatch.setattr(family, "fit", all_of_it)
    monkeypatch.setattr(estimate.SigmaMap, "of", lambda *_: None)


@pytest.fixture
def frames(rng):
    """A scene as fine as noise, which one frame alone cannot tell from it."""
    return (500 + 40 * granular(128, 0.6, rng) + rng.normal(0, 12, (5, 128, 128))).astype("f4")


@pytest.mark.parametrize("correlation", [(0, 0), (0.3, 0.3), (0.5, 0.85)])
def test_pure_noise_has_no_headroom(correlation):
    sample = Sample(nd.add_noise(np.zeros((1, 256, 256)), nd.Gaussian(3, correlation), seed=0))
    power = sample.spectra.relative(np.full(32 * 32, 3.0))
    assert headroom(power, correlation) == pytest.approx(0, abs=0.12)
    assert headroom(power / 10, correlation) == pytest.approx(-np.log(10), abs=0.12)


@pytest.mark.parametrize("cutoff", [0.3, 0.4])
def test_noise_whose_finest_frequencies_were_emptied_is_still_removed(rng, cutoff):
    clean = ndimage.gaussian_filter(landscape(256), 2)
    is_kept = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.rfftfreq(256)) < cutoff
    noise = np.fft.irfft2(np.fft.rfft2(rng.normal(0, 25, clean.shape)) * is_kept)
    assert np.std(nd.denoise(clean + noise) - clean) < 0.5 * noise.std()


def test_the_floor_under_a_lattice_is_its_noise(rng):
    sample = Sample(300 * lattice(256, 7)[None] + rng.normal(0, 5, (256, 256)))
    assert white_floor(sample.spectra.relative(np.ones(32 * 32))) == pytest.approx(25, rel=0.2)


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_a_claim_that_the_spectrum_refutes_gives_way_to_its_floor(stubborn, rng, quality):
    clean = 300 * lattice(200, 9)
    noisy = clean + rng.normal(0, 8, clean.shape)
    with pytest.warns(UserWarning, match=UNSURE):
        assert nd.estimate_noise(noisy).sigma == pytest.approx(8, rel=0.15)
    with pytest.warns(UserWarning, match="Gaussian\\(sigma\\)"):
        assert contrast(nd.denoise(noisy, quality=quality), clean) > 0.95


def test_a_stack_warns_once_at_the_callers_line_and_a_lazy_one_when_computed(stubborn, rng):
    stack = 300 * lattice(96, 9) + rng.normal(0, 8, (6, 96, 96))
    with pytest.warns(UserWarning, match=UNSURE) as heard:
        nd.denoise(stack)
    assert [one.filename for one in heard] == [__file__]
    store = Store(stack, (1, 96, 96))
    lazy = nd.denoise(store)
    assert not store.reads
    with pytest.warns(UserWarning, match=UNSURE):
        lazy[3].compute()
    assert store.planes_read == {3}


@pytest.mark.parametrize("width", [1.5, 3])
def test_texture_that_could_be_coarse_noise_is_kept_with_a_word(rng, width):
    image = np.round(200 + 50 * granular(200, width, rng))
    with pytest.warns(UserWarning, match="The texture is kept"):
        assert contrast(nd.denoise(image), image) > 0.99


def test_what_repeats_in_the_next_plane_is_doubted(frames):
    with pytest.warns(UserWarning, match="repeats in the next plane"):
        nd.denoise(frames)
    with pytest.warns(UserWarning, match="repeats in the next plane"):
        nd.denoise(np.stack([frames, frames[::-1]], axis=-1))


@pytest.mark.filterwarnings("error:the noise estimate")
def test_fresh_noise_copies_coherent_speckle_and_a_given_model_raise_no_doubt(frames):
    nd.denoise(nd.add_noise(np.stack([landscape(128)] * 5), nd.Poisson(4), seed=0))
    nd.denoise(np.stack([nd.add_noise(landscape(128), nd.Gaussian(20), seed=0)] * 5))
    speckled = nd.add_noise(landscape(128), nd.Speckle(1, "amplitude", 0.3), seed=0)
    nd.denoise(nd.add_noise(np.stack([speckled] * 5), nd.Gaussian(1), seed=0))
    nd.denoise(frames, noise=nd.Gaussian(40))


def test_ordinary_real_files_raise_no_doubt(despeckle, load):
    listed = outside_images.names("real/*", "field/*", "stacks/real_*")
    names = [outside_images.path(name) for name in listed]
    # These hold a frame and the mean of fifty. No one model fits both, so only the frame is taken.
    for k, name in enumerate(names):
        if name.name.startswith("fmd_"):
            names[k] = f"{name.stem}.npy"
            np.save(names[k], load(listed[k])[0])
    rows = json.loads(despeckle("estimate", *names, "--json").out)
    doubted = [row["input"] for row in rows if UNSURE in str(row.get("notes"))]
    assert len(rows) > 30
    assert len(doubted) <= len(rows) // 20, doubted


def test_the_command_notes_a_doubt_and_stripes(despeckle, frames, rng):
    np.save("frames.npy", frames)
    said = despeckle("denoise", "frames.npy", "a.npy").err
    assert "repeats in the next plane" in said
    assert "--joint-axis" in said
    plain = nd.add_noise(130 + 90 * bodies(200, rng), nd.Poisson(1, 1.5, 100), seed=0)
    np.save("plain.npy", plain)
    np.save("striped.npy", plain + rng.normal(0, 3, 200))
    assert "note" not in despeckle("denoise", "plain.npy", "b.npy").err
    assert "--destripe" in despeckle("denoise", "striped.npy", "c.npy").err
    assert "note" not in despeckle("denoise", "striped.npy", "d.npy", "--destripe").err
    assert np.load("d.npy").mean(0)[:-1].std() < np.load("c.npy").mean(0)[:-1].std()


def test_the_command_notes_the_doubt_of_any_plane(despeckle, stubborn, rng):
    stack = np.zeros((5, 96, 96))
    stack[4] = 300 * lattice(96, 9) + rng.normal(0, 8, (96, 96))
    np.save("last.npy", stack)
    assert despeckle("denoise", "last.npy", "b.npy").err.count(UNSURE) == 1


class TestInstruments:
    @pytest.fixture
    def even(self):
        """So even that amplitude speckle and photon noise both fit."""
        noisy = nd.add_noise(np.full((160, 160), 300.0), nd.Speckle(5, "amplitude"), seed=0)
        return noisy.round().astype("u2")

    def test_the_file_decides_between_families_that_fit(self, despeckle, even):
        write_raster("radar.tif", even)
        tifffile.imwrite("cells.ome.tif", even)
        assert "amplitude speckle" in despeckle("estimate", "radar.tif").out
        assert "Poisson" in despeckle("estimate", "cells.ome.tif").out
        despeckle("denoise", "radar.tif", "radar.npy")
        despeckle("denoise", "cells.ome.tif", "cells.npy")
        assert np.load("cells.npy").mean() == pytest.approx(even.mean(), rel=0.002)
        assert np.mean(np.load("radar.npy") ** 2) == pytest.approx(np.mean(even**2.0), rel=0.01)

    def test_so_do_the_coordinates_of_an_xarray(self, even):
        located = xr.DataArray(da.from_array(even), dims=("y", "x"), coords={"spatial_ref": 0})
        assert isinstance(nd.estimate_noise(located), nd.Speckle)
        assert isinstance(nd.estimate_noise(xr.DataArray([even], dims=[*"zyx"])), nd.Poisson)

    @pytest.mark.parametrize("instrument", Instrument)
    @pytest.mark.parametrize("model", [nd.Speckle(2), nd.Gaussian(20), nd.Poisson(6)], ids=str)
    def test_it_never_overrules_the_pixels(self, instrument, model):
        sample = nd.add_noise(landscape(256), model, seed=0)[None].astype(float)
        assert type(survey(sample, "auto", 2, instrument).model) is type(model)

    def test_a_plain_file_says_nothing(self, tmp_path, even):
        tifffile.imwrite(tmp_path / "plain.tif", even)
        assert read(tmp_path / "plain.tif").header.instrument is Instrument.UNKNOWN
