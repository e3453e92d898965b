"""The ratio method on one tile of a window of dates.

Each end of a group has the super-image of the dates around it, which the next group makes alike.
The dates in between fade from one to the other, so that a long series plays without a jump.
"""

from functools import partial

import numpy as np

from ...._types import Array, Parallel, Progress
from ...artefacts.step import Prepared
from ..window import Window
from .blend import blended
from .clusters import Cluster, Relations
from .constants import FITTED, Constants
from .date import Date
from .ratio_image import restored_ratio
from .super_image import SuperImage
from .variable import Variable


def restore_dates(window: Window, parallel: Parallel, constants: Constants = FITTED) -> list[Array]:
    members, relations = window.members, Relations.of(window.members)

    def prepare(i: int, _: Progress) -> tuple[Prepared, Date] | None:
        alone = members[i].alone
        tile = alone.pipeline.prepare(*window.planes[i])
        contrast = members[i].signature.contrast or 1.0
        variable = Variable(relations.domains[i], alone.prior.typical, contrast)
        return None if tile.is_empty else (tile, Date(tile.seen, alone.noise.family, variable))

    related = sorted({i for i, _ in relations.pairs})
    prepared = parallel({i: partial(prepare, i) for i in related}, 0.0, 0.1)
    dates = {i: one[1] for i, one in prepared.items() if one}
    tiles = {i: one[0] for i, one in prepared.items() if one and i in window.wanted}
    del prepared
    clusters = relations.clusters(dates)
    ends = {i: _ends(clusters[i], window) for i in tiles if len(clusters[i]) > 1}

    def super_image(cluster: Cluster, progress: Progress) -> SuperImage:
        prior, shared = members[cluster[0]].alone.prior, relations.shared_noise(cluster)
        return SuperImage.of([dates[i] for i in cluster], shared, prior, constants, progress)

    needed = {end: partial(super_image, end) for pair in ends.values() for end in pair}
    super_images = parallel(needed, 0.1, 0.25)

    def restore(i: int, progress: Progress) -> Array:
        if i not in ends:
            return window.alone(i, progress)
        alone, date, (first, last) = members[i].alone, dates[i], ends[i]
        common = super_images[first]
        if last != first:
            place = (i - window.group.start + 0.5) / len(window.group)
            common = common.faded_to(super_images[last], place)
        lone = alone.solve(tiles[i].seen, lambda part: progress(0.7 * part))
        ratio = restored_ratio(date, common, alone.prior, constants, lambda _: progress(0.7))
        correlation = relations.correlation(i, clusters[i])
        result = blended(date, common, ratio, date.variable.forward(lone), correlation, constants)
        return alone.pipeline.finish(tiles[i], date.variable.inverse(result))

    return list(parallel({i: partial(restore, i) for i in window.wanted}, 0.25, 1.0).values())


def _ends(cluster: Cluster, window: Window) -> tuple[Cluster, Cluster]:
    """The cluster's dates around the start of the group, and around its end."""
    group, margin, count = window.group, window.margin, len(window.planes)
    first = range(group.start - margin, group.start + margin) if group.start else range(2 * margin)
    last = range(group.stop - margin, group.stop + margin)
    if group.stop == count:
        last = range(count - 2 * margin, count)
    before, after = (tuple(i for i in cluster if i in span) for span in (first, last))
    return before if len(before) > 1 else cluster, after if len(after) > 1 else cluster


def effective_planes(window: Window, i: int) -> float:
    """About how many planes of independent noise the super-image of this one is worth."""
    pairs = [pair for (j, _), pair in Relations.of(window.members).pairs.items() if j == i]
    weights = np.array([pair.correlation**4 for pair in pairs])
    if not pairs:
        return 1.0
    count = 1 + weights.sum()
    shared = np.average([pair.shared_noise for pair in pairs], weights=weights)
    return float(1 / ((1 - shared) / count + shared))
