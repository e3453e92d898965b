"""The correlation of noise between neighbouring slices of a volume."""

import numpy as np

from ..._types import Array
from .constants import SLICES


def correlation_across_slices(windows: Array) -> float:
    """The correlation in windows that come in pairs from neighbouring slices.

    It is sin(pi / 2 * E[sign(a) sign(b)]) of their finest diagonal details a and b. That depends on
    neither the noise's size nor its law, and edges, being few, hardly count.
    """
    pairs = windows[: len(windows) // 2 * 2].reshape(-1, 2, *windows.shape[1:])
    signs = np.sign(np.diff(np.diff(pairs, axis=2), axis=3))
    agreement = signs[:, 0] * signs[:, 1]
    agreement = agreement[np.abs(agreement) == 1]
    if agreement.size < SLICES.fewest_pixels:
        return 0.0
    correlation = float(np.sin(np.pi / 2 * agreement.mean()))
    return 0.0 if correlation < SLICES.negligible else round(min(correlation, SLICES.most), 2)
