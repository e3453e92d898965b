"""Tables 1 and 6 of Shi and Chang: the stabilising term's critical size, and its effect.

Usage: python benchmarks/stabiliser.py
"""

from report import table
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.catalogue.rof.stabiliser import critical, five_point
from napari_despeckle.numerics.blur.psf import shi_chang

PUBLISHED = {
    1: (1.13, 1.95, 0.83, 0.72, 0.17),
    2: (0.74, 1.37, 0.63, 0.49, 0.09),
    3: (1.06, 1.98, 0.93, 0.65, 0.15),
}
GAMMAS = (0.2, 0.4, 0.6, 0.8, 0.9, 1.2, 2, 4, 10)


def critical_values():
    rows = []
    for index, figures in PUBLISHED.items():
        psf = shi_chang(index)
        ours = *(critical(psf, form) for form in ("epsilon", "delta", "gamma")), *five_point(psf)
        rows.append([index, *(f"{a:.3f} ({b:.2f})" for a, b in zip(ours, figures, strict=True))])
    table("Table 1", ["Kernel", "epsilon*", "delta*", "gamma*", "a*", "b*"], rows)


def iterations():
    psf = shi_chang(3)
    noisy = nd.add_noise(ndimage.convolve(landscape(128), psf), nd.Gaussian(30), seed=0)

    def count(**options):
        model = {"psf": psf, "alpha": 12.8, "beta": 1, "data_range": 255, "max_iter": 600}
        try:
            result = nd.solve(noisy, "rof", "lagged_diffusivity_amg", **model, **options)
        except ValueError:
            return "diverges"
        return result.iterations if result.converged else "600+"

    settings = [*({"gamma": gamma} for gamma in GAMMAS), {"stabilizer": "five_point"}]
    rows = [[m, *(count(krylov_vectors=m, **options) for options in settings)] for m in range(3)]
    table("Table 6: iterations by gamma", ["Krylov vectors", *GAMMAS, "five-point"], rows)


if __name__ == "__main__":
    critical_values()
    iterations()
