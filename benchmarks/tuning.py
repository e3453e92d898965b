"""Fitting a method's constants to the mean PSNR over many trials."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
from scipy import optimize
from skimage import color, data, transform

import napari_despeckle as nd
from napari_despeckle._phantom import cells, landscape
from napari_despeckle.restore.observed import Observed

PICTURES = ["astronaut", "brick", "camera", "cell", "chelsea", "coffee", "coins", "moon", "rocket"]


def scenes():
    """scikit-image's bundled pictures and our phantoms."""
    for name in PICTURES:
        image = getattr(data, name)()
        grey = 255 * color.rgb2gray(image) if image.ndim == 3 else image.astype(float)
        top, left = (np.array(grey.shape) - 176) // 2
        yield grey[top : top + 176, left : left + 176] + 2
        yield transform.resize(grey, (176, 176), preserve_range=True) + 2
    yield landscape(400)[:176, 100:276]
    yield landscape(176, seed=1)
    yield 10 * cells(0, 0, 176)
    yield 10 * cells(0, 1, 176)


def psnr_of(prior, clean, noisy):
    return nd.metrics.psnr(clean, prior.estimate(Observed(noisy), lambda _: None), peak=255)


def maximise(score, trials, settings_at, size, evaluations):
    """The best `settings_at(x)`, searching from x = 0 over `size` numbers of about unit scale."""

    def loss(x):
        return -np.mean(list(pool.map(score, trials, [settings_at(x)] * len(trials))))

    with ThreadPoolExecutor(2) as pool:
        options = {"maxfun": int(evaluations), "eps": 0.03}
        best = optimize.minimize(loss, np.zeros(size), method="L-BFGS-B", options=options)
        print(f"mean PSNR {-loss(np.zeros(size)):.2f} -> {-best.fun:.2f} dB")
    return settings_at(best.x)


def tune(start, score, trials, evaluations):
    """Print the best constants. Each is a positive value, followed by powers of any sign."""
    fields = asdict(start)
    first = np.array(list(fields.values()))

    def constants(x):
        rows = first + x.reshape(first.shape)
        rows[:, 0] = first[:, 0] * np.exp(x.reshape(first.shape)[:, 0])
        return type(start)(**dict(zip(fields, map(tuple, rows.tolist()), strict=True)))

    best = maximise(score, trials, constants, first.size, evaluations)
    for name, (value, *powers) in asdict(best).items():
        print(f"{name} = ({value:.3g}, {', '.join(f'{power:.2f}' for power in powers)})")


def tune_factors(start, mean_score, evaluations):
    """Print the best constants, where each is one positive number and the trials go in turn."""
    fields = asdict(start)

    def constants(x):
        return type(start)(*(np.exp(x) * list(fields.values())).tolist())

    best = maximise(lambda _, one: mean_score(one), [None], constants, len(fields), evaluations)
    for name, value in asdict(best).items():
        print(f"{name} = {value:.3g}")
