"""Plain NumPy calculus and small fakes that several test modules share."""

import numpy as np


def gradient(u):
    """Forward differences (x, y), zero across the border."""
    return np.stack([np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])])


def divergence(p):
    """Minus the adjoint of `gradient`."""
    px, py = np.pad(p[0, :, :-1], ((0, 0), (1, 1))), np.pad(p[1, :-1], ((1, 1), (0, 0)))
    return np.diff(px, axis=1) + np.diff(py, axis=0)


def total_variation(u):
    return np.hypot(*gradient(u)).sum()


def rms(a):
    return float(np.sqrt(np.mean(np.square(a, dtype=float))))


def looks_of(intensity):
    return intensity.mean() ** 2 / intensity.var()


class Store:
    """A chunked array, like zarr's, that records what is read from it."""

    def __init__(self, array, chunks):
        self.array, self.chunks, self.reads = array, chunks, []
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, key):
        block = self.array[key]
        if block.size:
            self.reads.append(key)
        return block

    @property
    def planes_read(self):
        return {i for key in self.reads for i in np.atleast_1d(np.arange(self.shape[0])[key[0]])}
