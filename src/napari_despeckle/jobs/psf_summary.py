"""A PSF in a few numbers, for the record of a run. Its values may take megabytes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import blurs


def psf_summaries(psf: Any, ndim: int, channels: int) -> list[dict[str, Any] | None]:
    """One for each of the first channels."""
    each = blurs.per_channel(psf, ndim) or [psf]
    summaries = [_summary(one) for one in each[:channels]]
    return summaries * channels if len(each) == 1 else summaries


def _summary(psf: Any) -> dict[str, Any] | None:
    if psf is None:
        return None
    if not isinstance(psf, Mapping):
        return _of_values(psf)
    named = {name: value for name, value in psf.items() if name != "values" and value is not None}
    return named | (_of_values(psf["values"]) if "values" in psf else {})


def _of_values(values: Any) -> dict[str, Any]:
    """The standard deviations are in pixels, along each axis."""
    weights, deviations = np.abs(np.asarray(values, float)), []
    for places in np.indices(weights.shape):
        centre = np.average(places, weights=weights)
        deviations.append(float(np.sqrt(np.average((places - centre) ** 2, weights=weights))))
    return {"shape": list(weights.shape), "standard_deviations": deviations}
