"""The intensity of each object in a noisy image, with its standard error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from .._notes import note, once_each
from .._types import Array, Progress
from ..noise.correlation import correlation_per_axis
from ..noise.estimation.survey import PlaneNoise, for_plane, survey
from ..noise.statistics import typical_value
from ..stacks.containers import is_lazy
from ..stacks.holes import Pixels
from ..stacks.run import Stack
from ..stacks.sample import sample_of

#: By name, with a row for each object in each plane.
Table = dict[str, Array]
COLUMNS = {"plane": int, "label": int, "area": int, "mean": float, "sum": float, "error": float}
_AXIS_NAMES = {"T": "t", "Z": "z", "C": "c", "S": "colour"}
#: Pixels whose noise has a lower correlation count as independent.
_LEAST_CORRELATION = 0.005
#: In pixels: the blur that shows how the brightness, and so the noise, varies within an object.
_SHAPE_SIGMA = 2.0


@dataclass(frozen=True)
class Members:
    """The pixels of the objects in a plane. Objects may overlap."""

    #: Each object's label, in rising order.
    labels: Array
    #: For each of their pixels, the index of its object and its flat index in the plane.
    owners: Array
    pixels: Array

    @classmethod
    def of(cls, labels: Array, pixels: Array) -> "Members":
        """From a label for each of these flat indices."""
        order = np.lexsort((pixels, labels))
        names, owners = np.unique(labels[order], return_inverse=True)
        return cls(names, owners, pixels[order])

    @classmethod
    def painted(cls, plane: Array) -> "Members":
        pixels = np.flatnonzero(plane)
        return cls.of(plane.ravel()[pixels].astype(np.int64), pixels)

    def among(self, valid: Array) -> "Members":
        kept = valid.ravel()[self.pixels]
        return Members(self.labels, self.owners[kept], self.pixels[kept])

    def sums(self, values: Array | None) -> Array:
        """For each object, of a value for each of its pixels."""
        return np.bincount(self.owners, values, len(self.labels))


def regions(
    image: Any, labels: Any, *, noise: Any = "auto", nodata: float | None = None
) -> dict[str, Array]:
    """Measure the intensity of labelled objects in a noisy image, with standard errors.

    Outline the objects on a denoised image, but measure them here on the original. Denoising makes
    an outline easy to draw, but it may bias an intensity.

    Parameters
    ----------
    image : array
        The original, noisy plane or stack. It is read one plane at a time.
    labels : array of integers or booleans
        Each object has its own number, and the background is 0. It has the shape of the image, or
        that of one plane, or any shape that broadcasts to the image's.
    noise, nodata
        As for `denoise`.

    Returns
    -------
    dict of arrays
        The columns of a table, which you can pass to ``pandas.DataFrame``. There is a row for each
        label in each plane. `plane` numbers the planes and channels in the order of the image's
        axes. `area`, `mean` and `sum` leave out missing pixels. `error` is the standard error of
        the mean: sqrt(sum of s_i s_j r_ij) / area, summed over all pairs of pixels, where s is the
        noise's standard deviation and r its correlation.

    Examples
    --------
    >>> noisy = nd.add_noise(np.full((64, 64), 100), nd.Gaussian(10), seed=0)
    >>> labels = np.zeros((64, 64), int)
    >>> labels[10:20, 10:20] = 7
    >>> table = nd.metrics.regions(noisy, labels, noise=nd.Gaussian(10))
    >>> table["label"].tolist(), table["area"].tolist(), table["error"].tolist()
    ([7], [100], [1.0])
    """
    stack = Stack.of(image, "auto", nodata)
    return table_of(stack, painted(labels, stack), noise)


def painted(labels: Any, stack: Stack) -> Callable[[tuple[int, ...]], Members]:
    """The objects of a plane, by its index along the image's other axes."""
    shape, spatial = stack.array.shape, stack.axes.spatial
    labels = labels if hasattr(labels, "shape") else np.asarray(labels)
    if np.dtype(labels.dtype).kind not in "iub":
        raise TypeError(f"labels must be integers or booleans, not {labels.dtype}")
    # The image's axes that the labels' axes stand for.
    every = range(len(shape))
    choices = spatial, [a for a in every if a != stack.axes.channel], every[-len(labels.shape) :]
    for axes in choices:
        if len(axes) == len(labels.shape) and set(spatial) <= set(axes):
            sizes = dict(zip(axes, labels.shape, strict=True))
            if all(n == shape[a] or (n == 1 and a not in spatial) for a, n in sizes.items()):
                break
    else:
        raise ValueError(
            f"labels must have the shape of the image, {shape}, or of its planes, "
            f"{stack.plane_shape}, not {tuple(labels.shape)}"
        )
    last: dict[tuple[int, ...], Members] = {}

    def members_at(index: tuple[int, ...]) -> Members:
        at = dict(zip((axis for axis in every if axis not in spatial), index, strict=True))
        at = {axis: at[axis] % size for axis, size in sizes.items() if axis in at}
        if (key := tuple(at.values())) not in last:
            last.clear()
            plane = labels[tuple(at.get(axis, slice(None)) for axis in sizes)]
            last[key] = Members.painted(np.asarray(np.ma.filled(plane, 0)))
        return last[key]

    return members_at


def table_of(
    stack: Stack,
    members_at: Callable[[tuple[int, ...]], Members],
    noise: Any,
    progress: Progress = lambda _: None,
) -> Table:
    specs, parts = stack.noise_per_channel(noise), []
    with once_each():
        for number, index, channel, plane in _planes(stack, progress):
            if len((members := members_at(index)).labels):
                plane = plane.compute() if is_lazy(plane) else plane
                sample = sample_of(plane, stack.nodata)
                found = survey(sample, for_plane(specs, (channel,)), 2, stack.instrument)
                if found.doubt:
                    note(found.doubt)
                rows = _measured(Pixels.read(plane, stack.nodata), members, found, sample)
                parts.append({"plane": np.full(len(members.labels), number), **rows})
    return {
        name: np.concatenate([np.empty(0, kind), *(part[name] for part in parts)])
        for name, kind in COLUMNS.items()
    }


def by_axis(table: Table, stack: Stack) -> Table:
    """With a column for each axis that counts planes, in place of their running number."""
    shape, letters = stack.array.shape, stack.letters or "Q" * stack.array.ndim
    others = [axis for axis in range(len(shape)) if axis not in stack.axes.spatial]
    indices = np.unravel_index(table["plane"], [1, *(shape[axis] for axis in others)])[1:]
    places = {
        _AXIS_NAMES.get(letters[axis], f"axis {axis}"): index
        for axis, index in zip(others, indices, strict=True)
        if shape[axis] > 1
    }
    return places | {name: column for name, column in table.items() if name != "plane"}


def _planes(stack: Stack, progress: Progress) -> Iterator[tuple[int, tuple[int, ...], int, Any]]:
    """Each plane after its number, its index and its channel. Nothing is read."""
    others = [axis for axis in range(stack.array.ndim) if axis not in stack.axes.spatial]
    planes = stack.array.transpose((*others, *stack.axes.spatial))
    for number, index in enumerate(np.ndindex(planes.shape[:-2])):
        progress(number / float(np.prod(planes.shape[:-2])))
        channel = 0 if stack.axes.channel is None else index[others.index(stack.axes.channel)]
        yield number, index, channel, planes[index]


def _measured(pixels: Pixels, members: Members, noise: PlaneNoise, sample: Array) -> Table:
    members = members if pixels.valid is None else members.among(pixels.valid)
    area = members.sums(None)
    total = members.sums(pixels.values.ravel()[members.pixels])
    deviations = _deviations(pixels, members, noise, typical_value(sample))
    correlation = correlation_per_axis(noise.model, 2)
    variance = variance_of_sums(members, deviations, pixels.values.shape, correlation)
    known = np.where(area, area, np.nan)
    return {
        "label": members.labels,
        "area": area,
        "mean": total / known,
        "sum": total,
        "error": np.sqrt(variance) / known,
    }


def _deviations(pixels: Pixels, members: Members, noise: PlaneNoise, typical: float) -> Array:
    """The noise's standard deviation at each pixel of the objects.

    The brightness there is the blurred image's, shifted so that each object keeps its own mean.
    """
    from ..numerics.smoothing import masked_blur  # loads numba

    values = noise.with_thermal_noise(pixels.values)
    smooth = masked_blur(_SHAPE_SIGMA, pixels.valid)(values).ravel()[members.pixels]
    shift = members.sums(values.ravel()[members.pixels] - smooth) / members.sums(None).clip(1)
    scene = noise.family.moments(typical, 0.0, 2).unbiased(smooth + shift[members.owners])
    deviations = noise.family.deviation(scene)
    if noise.sigma_map is None:
        return deviations
    return np.asarray(deviations * noise.sigma_map(values, pixels.valid).ravel()[members.pixels])


def variance_of_sums(
    members: Members, deviations: Array, shape: tuple[int, ...], correlation: tuple[float, ...]
) -> Array:
    """For each object, the sum of s_i s_j r_ij over all pairs of its pixels, taken lag by lag."""
    (height, width), (down, across) = shape, correlation
    keys = members.owners * (height * width) + members.pixels
    rows, columns = np.divmod(members.pixels, width)
    variance = members.sums(deviations**2)
    reach = [sum(rho ** (d * d) > _LEAST_CORRELATION for d in range(1, 40)) for rho in correlation]
    for i, j in product(range(reach[0] + 1), range(-reach[1], reach[1] + 1)):
        r = down ** (i * i) * across ** (j * j)
        if (i, j) > (0, 0) and r > _LEAST_CORRELATION and len(keys):
            wanted = keys + i * width + j
            other = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            is_inside = (rows + i < height) & (columns + j >= 0) & (columns + j < width)
            is_pair = is_inside & (keys[other] == wanted)
            variance += 2 * r * members.sums(is_pair * deviations * deviations[other])
    return variance
