"""`denoise_phase` beside a boxcar and Goldstein's filter, on generated single-look interferograms.

Each peer gets the setting that suits each scene best, which it could not know in practice. The
error is the root mean square of the wrapped difference from the true phase, in radians.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

import napari_despeckle as nd

SIDE = 192


def scenes() -> dict[str, np.ndarray]:
    y, x = np.indices((SIDE, SIDE))
    waves = 2 * np.pi * (y + 6 * np.sin(x / 20))
    hills = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=y.shape), 8)
    return {
        "Fringes 10 pixels apart": waves / 10,
        "Fringes 40 pixels apart": waves / 40,
        "Hills": 0.5 * hills / np.hypot(*np.gradient(hills)).mean(),
        "Steps": 2.0 * ((x // 40 + y // 56) % 3) + y / 30,
    }


def interferogram(phase: np.ndarray, coherence: float) -> np.ndarray:
    first, other = np.random.default_rng(0).normal(size=(2, *phase.shape, 2)) @ [1, 1j]
    second = coherence * first + np.sqrt(1 - coherence**2) * other
    return first * second.conj() * np.exp(1j * phase)


def goldstein(values: np.ndarray, alpha: float, side: int) -> np.ndarray:
    """Goldstein and Werner (1998): F <- F S(|F|)^alpha, where S is a mean over 3 x 3."""
    padded, taper = np.pad(values, side), np.outer(*[np.bartlett(side + 2)[1:-1]] * 2)
    result = np.zeros_like(padded)
    for top in range(0, len(padded) - side + 1, side // 4):
        for left in range(0, padded.shape[1] - side + 1, side // 4):
            box = np.s_[top : top + side, left : left + side]
            spectrum = np.fft.fft2(padded[box])
            weight = ndimage.uniform_filter(abs(spectrum), 3, mode="wrap").clip(0) ** alpha
            result[box] += taper * np.fft.ifft2(spectrum * weight / (weight.max() or 1))
    return result[side:-side, side:-side]


#: Each gives one result for each of its settings.
METHODS: dict[str, Callable[[np.ndarray], list[np.ndarray]]] = {
    "Boxcar": lambda z: [ndimage.uniform_filter(z, side) for side in (3, 5, 7, 9, 13)],
    "Goldstein": lambda z: [goldstein(z, a, side) for a in (0.5, 1) for side in (16, 32, 64)],
    "`fast`": lambda z: [nd.denoise_phase(z)],
    "`best`": lambda z: [nd.denoise_phase(z, quality="best")],
    "`fast`, from the phase alone": lambda z: [np.exp(1j * nd.denoise_phase(np.angle(z)))],
}


def main() -> None:
    print("| Scene | Coherence |", " | ".join(METHODS), "|")
    print("|---" * (2 + len(METHODS)) + "|")
    for name, phase in scenes().items():
        for coherence in 0.3, 0.6, 0.9:
            noisy, flatten = interferogram(phase, coherence), np.exp(-1j * phase)
            errors = (
                min(np.sqrt(np.mean(np.angle(one * flatten) ** 2)) for one in method(noisy))
                for method in METHODS.values()
            )
            print(f"| {name} | {coherence} |", " | ".join(f"{e:.3f}" for e in errors), "|")


if __name__ == "__main__":
    main()
