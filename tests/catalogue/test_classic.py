"""Each classic filter against a NumPy statement, in which NaN marks holes and the outside."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.catalogue.classic.filters import sigma_range

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
LOOKS = 3
OVER = (-2, -1)


def windows(image, side):
    return sliding_window_view(np.pad(image, side // 2, constant_values=np.nan), (side, side))


def moments(pixels):
    mean = np.nanmean(pixels, OVER)
    return mean, np.nanvar(pixels, OVER) / mean**2


def linear(f, pixels, noise, shrink):
    mean, variation = moments(pixels)
    return mean + np.maximum(1 - noise / variation, 0) / shrink * (f - mean)


def frost(f, window, damping):
    pixels, offsets = windows(f, window), np.arange(window) - window // 2
    weights = np.exp(
        -damping * moments(pixels)[1][..., None, None] * np.hypot(offsets, offsets[:, None])
    )
    return np.nansum(weights * pixels, OVER) / np.sum(weights * ~np.isnan(pixels), OVER)


def gamma_map(f, window, looks):
    mean, variation = moments(windows(f, window))
    alpha = (1 + 1 / looks) / (variation - 1 / looks)
    b = (alpha - looks - 1) * mean
    between = (b + np.sqrt(b * b + 4 * alpha * looks * mean * f)) / (2 * alpha)
    return np.select([variation <= 1 / looks, variation < 2 / looks], [mean, between], f)


def refined_lee(f, looks):
    pixels = windows(f, 7)
    means = np.nanmean(sliding_window_view(pixels, (3, 3), OVER)[..., ::2, ::2, :, :], OVER)
    centre, (y, x) = means[..., 1:2, 1:2], np.mgrid[-3:4, -3:4]
    filled, results, slopes = np.where(np.isnan(means), centre, means), [], []
    for a, b in (0, 1), (1, 0), (1, 1), (1, -1):
        along = a * y + b * x
        slopes.append(np.abs(np.sum(np.sign(along[::3, ::3]) * filled, OVER)))
        gaps = np.abs(np.nan_to_num(means) - centre)
        side = np.where(gaps[..., 1 + a, 1 + b] <= gaps[..., 1 - a, 1 - b], 1, -1)[..., None, None]
        results.append(
            linear(f, np.where(side * along >= 0, pixels, np.nan), 1 / looks, 1 + 1 / looks)
        )
    return np.choose(np.argmax(slopes, 0), results)


def lee_sigma(f, window, looks, sigma, bright):
    low, high, noise = sigma_range(looks, sigma)
    guess, pixels = linear(f, windows(f, 3), 1 / looks, 1 + 1 / looks), windows(f, window)
    ratio = pixels / guess[..., None, None]
    result = linear(f, np.where((ratio >= low) & (ratio <= high), pixels, np.nan), noise, 1 + noise)
    centres = (f >= bright) & (np.sum(windows(f, 3) >= bright, OVER) >= 5)
    is_kept = (f >= bright) & np.any(windows(centres * 1.0, 3) == 1, OVER)
    return np.where(is_kept, f, np.where(np.isnan(result), guess, result))


def srad(f, looks, dt, rho, max_iter):
    for step in range(max_iter):
        around = windows(f, 3)
        n, s, w, e = (
            np.nan_to_num(around[..., i, j] - f) for i, j in ((0, 1), (2, 1), (1, 0), (1, 2))
        )
        laplacian, noise = (n + s + w + e) / f, np.exp(-2 * rho * dt * step) / looks
        q = ((n * n + s * s + w * w + e * e) / f**2 / 2 - laplacian**2 / 16) / (
            1 + laplacian / 4
        ) ** 2
        c = np.nan_to_num(windows(np.minimum(1 / (1 + (q - noise) / (noise * (1 + noise))), 1), 3))
        f = f + dt / 4 * (c[..., 1, 1] * (n + w) + c[..., 2, 1] * s + c[..., 1, 2] * e)
    return f


STATEMENTS = {
    "boxcar": (lambda f, window: moments(windows(f, window))[0], {"window": 9}),
    "median": (lambda f, window: np.nanmedian(windows(f, window), OVER), {"window": 5}),
    "lee": (
        lambda f, window, looks: linear(f, windows(f, window), 1 / looks, 1),
        {"window": 7, "looks": LOOKS},
    ),
    "kuan": (
        lambda f, window, looks: linear(f, windows(f, window), 1 / looks, 1 + 1 / looks),
        {"window": 3, "looks": LOOKS},
    ),
    "frost": (frost, {"window": 5, "damping": 1.5}),
    "gamma_map": (gamma_map, {"window": 5, "looks": LOOKS}),
    "refined_lee": (refined_lee, {"looks": LOOKS}),
    "lee_sigma": (lee_sigma, {"window": 7, "looks": LOOKS, "sigma": 0.8, "bright": 15_000}),
    "srad": (srad, {"looks": LOOKS, "dt": 0.4, "rho": 0.2, "max_iter": 8}),
}


def test_every_filter_has_a_statement():
    assert [m.solver for m in nd.methods() if m.model == "classic"] == list(STATEMENTS)


@pytest.mark.parametrize("name", STATEMENTS)
@pytest.mark.parametrize("has_holes", [False, True])
def test_it_matches_its_statement(rng, name, has_holes):
    image = nd.add_noise(landscape(64)[:37, :45] ** 2, nd.Speckle(LOOKS), seed=0).astype(float)
    if has_holes:
        image[rng.random(image.shape) < 0.1], image[10:17, 20:30] = np.nan, np.nan
    statement, parameters = STATEMENTS[name]
    expected = np.where(np.isnan(image), np.nan, statement(image, **parameters))
    is_close = np.isclose(
        nd.apply(image, "classic", name, **parameters), expected, 2e-4, equal_nan=True
    )
    assert is_close.mean() > 0.99 if name == "refined_lee" else is_close.all()  # ties at the border


@pytest.mark.parametrize(
    ("looks", "expected"), [(1, (0.084, 3.941, 0.819)), (4, (0.378, 2.094, 0.399))]
)
def test_the_sigma_range_is_the_papers(looks, expected):
    low, high, variance = sigma_range(looks, 0.9)
    np.testing.assert_allclose((low, high, variance**0.5), expected, rtol=0.012)


def test_the_looks_are_estimated(clean):
    result = nd.solve(nd.add_noise(clean, nd.Speckle(6), seed=0), "classic", "lee")
    assert result.parameters == {"window": 3, "looks": pytest.approx(6, rel=0.1)}


def test_a_bright_target_leaves_no_trail():
    image = nd.add_noise(np.ones((40, 200)), nd.Speckle(4), seed=0)
    plain = nd.apply(image, "classic", "lee", looks=4)
    image[3, 3] = 1e6
    np.testing.assert_allclose(
        nd.apply(image, "classic", "lee", looks=4)[:, 5:], plain[:, 5:], rtol=1e-3
    )


def test_a_window_must_be_odd(noisy):
    with pytest.raises(ValueError, match="window must be an odd integer"):
        nd.apply(noisy, "classic", "lee", window=4)
