"""Rows of each paper's tables. docs/reproduction.md has them all, and explains the gaps.

Each expected figure is the published one.
"""

import numpy as np
import pytest
from PIL import Image

import napari_despeckle as nd
from napari_despeckle.catalogue.rof.stabiliser import critical, five_point
from napari_despeckle.numerics.blur.psf import shi_chang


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


@pytest.mark.parametrize(
    ("model", "solver", "options", "figure", "margin"),
    [
        ("weberized", "lagged_diffusivity", {"alpha1": 0.002, "alpha2": 0.0005}, 26.44, 0.5),
        ("weberized", "lagged_diffusivity", {"alpha1": 0.001, "alpha2": 0.1}, 26.44, 0.15),
        ("hmw", "alternating", {"alpha1": 19, "alpha2": 19 * 0.0095}, 25.51, 0.5),
        ("rlo", "gradient_projection", {"sigma": 13**-0.5, "dt": 0.2, "epsilon": 1e-4}, 25.74, 0.7),
    ],
)
def test_huang_xiao_wei_cameraman(load, model, solver, options, figure, margin):
    clean = load("classic/cameraman256.png")
    noisy = nd.add_noise(clean, nd.Speckle(13), seed=0)
    result = nd.solve(noisy, model, solver, data_range=255, **options)
    assert nd.metrics.psnr(clean, result.image) == pytest.approx(figure, abs=margin)


@pytest.mark.parametrize(
    ("name", "looks", "figure"),
    [("boat512", 3, 22.48), ("cameraman256", 5, 24.22), ("house256", 9, 26.70)],
)
def test_hao_hybrid_at_its_best_weight(load, name, looks, figure):
    picture = Image.fromarray(load(f"classic/{name}.png").astype("f4"))
    clean = np.asarray(picture.resize((256, 256), Image.Resampling.BICUBIC), float)
    clean = 1 + 255 * (clean - clean.min()) / np.ptp(clean)
    noisy = nd.add_noise(clean, nd.Speckle(looks), seed=0)
    results = (
        nd.solve(noisy, "hybrid", "linearized_adm", lam=lam, alpha=5 * k * looks**-0.5)
        for lam in (0.1, 1)
        for k in (0.55, 0.7, 0.85)
    )
    best = max(nd.metrics.psnr(clean, result.image) for result in results)
    assert best == pytest.approx(figure, abs=0.25)


@pytest.mark.parametrize(
    ("k0", "k1", "figure", "margin"), [(25, 0, 30.18, 0.3), (25, 0.1, 28.39, 0.6)]
)
def test_chumchob_peppers_at_its_best_weight(load, k0, k1, figure, margin):
    clean = load("classic/peppers512.png").astype(float)
    noisy = clean + (k0 + k1 * clean) * np.random.default_rng(0).normal(size=clean.shape)
    options = {"alpha2": 0.02, "beta": 1e-5, "tol": 1e-3, "data_range": 255}
    weights = 255 / (k0 + k1 * clean.mean()) * np.array([0.9, 1.1, 1.3, 1.6])
    results = (nd.solve(noisy, "mixed", "gfp", alpha1=weight, **options) for weight in weights)
    best = max(nd.metrics.psnr(clean, result.image, peak=255) for result in results)
    assert best == pytest.approx(figure, abs=margin)


@pytest.mark.parametrize(
    ("kernel", "row"),
    [
        (1, (1.13, 1.95, 0.83, 0.72, 0.17)),
        (2, (0.74, 1.37, 0.63, 0.49, 0.09)),
        (3, (1.06, 1.98, 0.93, 0.65, 0.15)),
    ],
)
def test_shi_chang_critical_stabilisers(kernel, row):
    psf = shi_chang(kernel)
    sizes = [critical(psf, form) for form in ("epsilon", "delta", "gamma")]
    np.testing.assert_allclose(sizes, row[:3], atol=0.01)
    np.testing.assert_allclose(five_point(psf), row[3:], atol=0.025)
