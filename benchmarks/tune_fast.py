"""Fit the constants of ``quality="fast"`` to many images and kinds of noise.

Usage: python benchmarks/tune_fast.py [EVALUATIONS]

Maximises the mean PSNR over scikit-image's bundled pictures and our phantoms, starting from the
constants in use, and prints the result for `_methods/directional_tv.py`.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
from scipy import optimize
from skimage import color, data, transform

import napari_despeckle as nd
from napari_despeckle._methods.directional_tv import Constants, DirectionalTV
from napari_despeckle._phantom import cells, landscape

NOISES = [
    nd.Speckle(1, "amplitude"),
    nd.Speckle(4, "amplitude"),
    nd.Speckle(1, "amplitude", 0.35),
    nd.Speckle(4, "amplitude", 0.5),
    nd.Speckle(5, "amplitude", 0.7),
    nd.Speckle(10),
    nd.Speckle(2, "amplitude", (0.1, 0.6)),
    nd.Gaussian(8),
    nd.Gaussian(25),
    nd.Gaussian(50),
    nd.Gaussian(20, 0.6),
    nd.Mixed(25, 0.2),
    nd.Poisson(8, 3),
]
PICTURES = ["astronaut", "brick", "camera", "cell", "chelsea", "coffee", "coins", "moon", "rocket"]


def scenes():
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


def main(evaluations=200):
    trials = [
        (clean, nd.add_noise(clean, noise, seed=100 * i + j), noise)
        for i, clean in enumerate(scenes())
        for j, noise in enumerate(NOISES)
        if (i // 2 + i + j) % 4 == 0
    ]
    start = asdict(Constants())

    def constants(x):
        pairs = zip(start.items(), x.reshape(-1, 2).tolist(), strict=True)
        return Constants(**{k: (float(a * np.exp(u)), b + v) for (k, (a, b)), (u, v) in pairs})

    def score(trial, chosen):
        clean, noisy, noise = trial
        method = DirectionalTV(noise, float(clean.mean()), constants=chosen)
        return nd.metrics.psnr(clean, method(noisy, None, lambda _: None), peak=255)

    def loss(x):
        return -np.mean(list(pool.map(score, trials, [constants(x)] * len(trials))))

    zero = np.zeros(2 * len(start))
    with ThreadPoolExecutor(2) as pool:
        options = {"maxfun": int(evaluations), "eps": 0.03}
        best = optimize.minimize(loss, zero, method="L-BFGS-B", options=options)
        print(f"mean PSNR {-loss(zero):.2f} -> {-best.fun:.2f} dB")
    for name, (value, power) in asdict(constants(best.x)).items():
        print(f"{name} = ({value:.3g}, {power:.2f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
