"""Whether a layer is on the scale of the papers' pictures, as it still is after noise is added."""

import numpy as np

from ...noise.statistics import range_of
from ...stacks.containers import is_lazy
from ...stacks.sample import pooled_sample
from .layers import Source

#: Noise lifts the bright parts of such a picture a little over 255.
_USUAL_TOPS = (64, 320)


def has_papers_range(source: Source) -> bool:
    """It is asked on the GUI thread, so a lazy layer is judged by its type alone."""
    planes = source.planes_in_view()
    plane = planes[len(planes) // 2]
    if plane.dtype == np.uint8 or is_lazy(plane) or plane.dtype.kind == "c":
        return bool(plane.dtype == np.uint8)
    least, most = _USUAL_TOPS
    return least <= range_of(pooled_sample(plane, None)) <= most
