"""Rows of the papers' tables. `benchmarks/papers.py` has them all."""

import pytest

import napari_despeckle as nd


@pytest.mark.parametrize(
    ("solver", "options", "steps", "figure"),
    [
        ("split_bregman", {"theta": 255, "delta": 21}, 21, 27.48),
        ("rhpm1", {"epsilon": 1.4e-4}, 53, 26.34),
        ("rhpm2", {"epsilon": 0.07}, 3, 27.36),
    ],
)
def test_han_yun_boat(load, solver, options, steps, figure):
    clean = load("classic/boat512.png")
    noisy = nd.add_noise(clean, nd.Speckle(1 / 0.03), seed=5)
    result = nd.solve(noisy, "aa2", solver, data_range=255, **options)
    assert nd.metrics.psnr(clean, result.image) == pytest.approx(figure, abs=0.35)
    assert result.iterations == pytest.approx(steps, abs=3)
