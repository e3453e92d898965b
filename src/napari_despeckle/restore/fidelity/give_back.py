"""Giving back the blobs and lines that a prior has taken for noise.

It follows the multiresolution criterion of Davies and Kovac (2001). Where a blob or a line in the
residual is more than noise can explain, the result gets it back. A prior seldom erases a thing
outright, so what the result still shows of it counts as evidence too.
"""

import numpy as np

from ..._types import Array
from ...noise.likelihood import Likelihood
from ..observed import Observed
from . import constants as C
from .bank import Bank, are_blobs_under, bank_for
from .beads import beads_in
from .pursuit import pursued, step_of
from .residual import Residual
from .search import Search, search


def given_back(
    w: Array,
    data: Array,
    likelihood: Likelihood,
    seen: Observed,
    correlation: tuple[float, ...],
    strength: float,
    caution: float = 0.0,
) -> Array:
    """The estimate w with those things. `caution` raises the significance that spots need.

    A `strength` over 1 asks for a smoother result, so the noise then counts as that much stronger.
    """
    bank = bank_for(correlation).for_noise(max(strength, 1))
    whole = Residual.of(likelihood.standardised(data, w, seen.relative_sigma), w, seen)
    if likelihood.is_logarithmic:
        # Such pixels are a black rim or a shadow, which a filter would spread over the bright side.
        deepest = max(C.DEEPEST_PIT / likelihood.k, C.PIT_AT_ONE_LOOK * likelihood.k)
        whole.values[(w - data > deepest).reshape(whole.values.shape)] = 0
    # A filter would spread a gross error far around. What lies beyond is given back as it is.
    bounded = whole._replace(values=whole.values.clip(-C.GROSS, C.GROSS))
    filters, _, findings = searched(bounded, bank, likelihood)
    if not len(findings):
        return w
    findings["caution"] += caution * are_blobs_under(filters, C.WIDEST_SPOT)[findings["filter"]]
    left = pursued(findings, filters, bounded)
    step_of(whole.values.ravel(), whole.scale.ravel(), left)
    return likelihood.stepped(w, left.reshape(w.shape))


def with_beads(
    w: Array, data: Array, likelihood: Likelihood, seen: Observed, correlation: tuple[float, ...]
) -> Array:
    """The estimate w with the rows of dots that it has drawn as lines."""
    whole = Residual.of(likelihood.standardised(data, w, seen.relative_sigma), w, seen)
    beads = beads_in(whole._replace(values=whole.values.clip(-C.GROSS, C.GROSS)), correlation)
    if beads is None:
        return w
    return likelihood.stepped(w, beads.reshape(w.shape) * seen.relative_sigma)


def searched(residual: Residual, bank: Bank, likelihood: Likelihood) -> Search:
    """The `search`, with the skewness of this likelihood's noise at each finding."""
    found = search(residual, bank)
    findings = found.findings
    _, height, width = residual.values.shape
    rows = findings["row"].astype(int).clip(0, height - 1)
    at = findings["slice"], rows, findings["column"].astype(int).clip(0, width - 1)
    coarseness = 1 - bank.filters["gain"][findings["filter"]] ** -2
    skewness = likelihood.skewness(residual.result[at], coarseness)
    findings["skewness"] = skewness / np.maximum(residual.scale[at], 0.25)
    return found
