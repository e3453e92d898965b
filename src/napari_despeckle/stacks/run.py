"""Running a filter on whatever the caller passed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import callback
from .._types import Array, Progress
from . import eager
from .axes import Axes
from .containers import is_lazy, rewrap, unwrap
from .holes import check_nodata
from .sample import pooled_sample
from .tiles import Filter


@dataclass(frozen=True)
class Stack:
    """A checked image, seen as planes."""

    image: Any
    array: Any
    axes: Axes
    nodata: float | None

    @classmethod
    def of(cls, image: Any, channel_axis: Any, nodata: Any) -> "Stack":
        array = unwrap(image)
        return cls(image, array, Axes.of(array.shape, channel_axis), check_nodata(nodata))

    @property
    def is_complex(self) -> bool:
        return bool(self.array.dtype.kind == "c")

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return tuple(self.axes.arrange(self.array).shape[-2:])

    def sample(self) -> Array:
        return pooled_sample(self.axes.arrange(self.array), self.nodata)

    def filtered(self, filter: Filter, progress: Progress | None = None) -> Any:
        callback("progress", progress)
        planes = self.axes.arrange(self.array)
        if is_lazy(planes):
            from . import lazy  # dask is slow to import

            result = self.axes.restore(lazy.filter_planes(planes, filter, self.nodata))
            if progress:
                progress(1.0)
        else:
            result = np.empty(self.array.shape, np.float32)
            eager.filter_planes(planes, self.axes.arrange(result), filter, self.nodata, progress)
        return rewrap(self.image, result)
