"""The correlation of noise between neighbouring slices of a volume."""

import numpy as np

from ..._types import Array

# Under this, it is as likely to be fine structure that runs through the slices.
_NEGLIGIBLE = 0.12


def correlation_across_slices(windows: Array) -> float:
    """For windows that come in pairs from neighbouring slices.

    It is read from how often the finest diagonal detail has the same sign in both. That depends on
    neither the noise's level nor its law, and edges, being few, hardly count.
    """
    pairs = windows[: len(windows) // 2 * 2].reshape(-1, 2, *windows.shape[1:])
    signs = np.sign(np.diff(np.diff(pairs, axis=2), axis=3))
    agreement = signs[:, 0] * signs[:, 1]
    agreement = agreement[np.abs(agreement) == 1]
    if agreement.size < 200:
        return 0.0
    correlation = float(np.sin(np.pi / 2 * agreement.mean()))
    return 0.0 if correlation < _NEGLIGIBLE else round(min(correlation, 0.95), 2)
