"""ROF on 512 x 512 pixels, to the energy that scikit-image's Chambolle reaches in 650 steps.

Usage: python benchmarks/rof_speed.py

OpenCV and proxTV are timed if they are installed. Neither minimises this energy: OpenCV has TV-L1,
and proxTV anisotropic TV. So OpenCV is compared per iteration, and proxTV with our own anisotropic
solver, to proxTV's energy.
"""

from functools import partial
from importlib.util import find_spec

import numpy as np
from report import table
from skimage import data
from skimage.restoration import denoise_tv_chambolle
from timing import best_times

import napari_despeckle as nd

WEIGHT = 0.1


def energy(u, z, norm):
    u = u.astype(float)
    slopes = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
    return WEIGHT * norm(*slopes).sum() + np.sum((u - z) ** 2) / 2


def race(title, peer, z, model="rof", norm=np.hypot):
    """We are given the fewest steps that reach the peer's energy, as the peer is given its own."""
    ours = partial(nd.solve, z, model, "primal_dual", weight=WEIGHT, tol=0)
    goal, energies = energy(peer(), z, norm), ours(max_iter=3000).history["energy"]
    steps = int(np.argmax(energies <= goal)) + 1
    assert energy(ours(max_iter=steps).image, z, norm) <= goal * (1 + 1e-6)
    # Ten runs of ours count as one, so that both see the same spells of a busy machine.
    ten, theirs = best_times(lambda: [ours(max_iter=steps) for _ in range(10)], peer)
    return row(f"{title}, {goal / energies[-1] - 1:.1e} above the minimum", steps, ten / 10, theirs)


def row(title, steps, ours, theirs):
    return title, steps, f"{1e3 * ours:.0f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.0f}"


def main():
    z, rows = nd.add_noise(data.camera() / 255, nd.Gaussian(0.1), seed=0), []
    for image in z.astype(float), z:
        peer = partial(denoise_tv_chambolle, image, WEIGHT, eps=0, max_num_iter=650)
        rows.append(race(f"scikit-image, {image.dtype}", peer, image))
    if find_spec("cv2"):
        import cv2

        grey = (255 * z).clip(0, 255).astype(np.uint8)
        ours = partial(nd.solve, z, "rof", "primal_dual", weight=WEIGHT, tol=0, max_iter=200)
        peer = partial(cv2.denoise_TVL1, [grey], grey.copy(), 1.0, 200)
        rows.append(row("OpenCV's TV-L1, as many steps", 200, *best_times(ours, peer)))
    if find_spec("prox_tv"):
        import prox_tv

        peer = partial(prox_tv.tv1_2d, z.astype(float), WEIGHT, n_threads=2)
        rows.append(race("proxTV", peer, z, "rof_anisotropic", lambda a, b: abs(a) + abs(b)))
    table("ROF", ["Peer", "Our steps", "Our ms", "Peer ms", "Ratio"], rows)


if __name__ == "__main__":
    main()
