import threading

import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.restore.denoiser import Denoiser
from napari_despeckle.stacks.pool import run_jobs
from napari_despeckle.stacks.sample import sample_of


@pytest.mark.parametrize(
    ("model", "strength"),
    [
        (nd.Speckle(1), 1),
        (nd.Speckle(4, "amplitude", 0.62), 1),
        (nd.Speckle(4, "amplitude", 0.85), 1),
        (nd.Speckle(4, correlation=0.4), 4),
        (nd.Gaussian(3), 1),
        (nd.Poisson(8), 0.5),
    ],
    ids=str,
)
@pytest.mark.usefixtures("no_giving_back")
def test_tiles_leave_no_seams(model, strength, monkeypatch):
    clean = landscape(800)
    noisy = nd.add_noise(clean, model, seed=0)
    noisy[255:275, 300:500], noisy[500:540, 390:430] = np.nan, 0
    tiled = nd.denoise(noisy, strength=strength)
    monkeypatch.setattr(Denoiser, "tile", (800, 800))
    whole = nd.denoise(noisy, strength=strength)
    local_sigma = np.std(
        [nd.add_noise(clean[::50, ::50], model, seed=s) for s in range(30)], axis=0
    )
    assert 0 < np.nanmax(np.abs(tiled - whole)) < 0.05 * np.median(local_sigma)


@pytest.mark.parametrize("shape", [(20000, 30000), (50, 10**6), (10**6, 300)])
def test_the_sample_is_bounded(shape):
    assert 100_000 < sample_of(np.broadcast_to(np.float32(1), shape), None).size < 200_000


def test_data_that_the_sample_misses_is_still_denoised():
    image = np.full((2400, 2400), np.nan, np.float32)
    image[:150, :150] = nd.add_noise(np.ones((150, 150)), nd.Speckle(4), seed=0)
    assert np.isnan(sample_of(image, None)).all()
    assert nd.denoise(image)[:150, :150].std() < 0.1


def test_progress_rises_from_zero_to_one_on_the_calling_thread(noisy):
    seen = []
    nd.denoise(np.stack([noisy] * 12), progress=lambda f: seen.append((f, threading.get_ident())))
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(set(fractions)) > 3
    assert set(threads) == {threading.get_ident()}


def test_a_raising_progress_stops_running_and_waiting_jobs():
    started, ended = [], []

    def endless(report):
        started.append(1)
        try:
            while True:
                report(0.5)
        finally:
            ended.append(1)

    def progress(fraction):
        if fraction:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_jobs([endless] * 10_000, 10_000, progress)
    assert 0 < len(started) == len(ended) < 1000
