"""The filter behind `denoise` with a `joint_axis`.

Frames of a movie are moved onto each other and averaged, by `movie`. Planes that lie on one
another and differ in brightness, as radar dates and colours do, take the `ratio` method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array, Mask, Overlap, Parallel, Progress
from ...noise.estimation.repetition import Residuals, can_be_witnessed
from ...noise.estimation.survey import for_plane
from ..artefacts.stripes import without_stripes
from ..denoiser import Denoiser, OnlyRequests, Unchanged
from ..fusion.frame import REACH
from ..restoration import Restoration
from . import movie
from .likeness import Signature
from .member import Member, wider
from .outline import Outline
from .ratio import method as ratio
from .window import Window

#: The largest tiles of planes and of volumes. One of each plane of a window is held at once.
_LARGEST_TILES = {2: (512, 512), 3: (64, 128, 128)}
_MARGINS = {2: REACH, 3: 4}
#: A scene moves if it has done so in this share of the pairs that lie up to so many planes apart.
_MOVING, _LAGS = 0.25, 3
#: Planes whose contrast differs by more than this factor are bands, and not frames.
_BAND_CONTRAST = 1.4


@dataclass(frozen=True)
class JointDenoiser:
    alone: Denoiser
    #: Which entry of a plane's index runs along the series.
    along: int
    #: Whether that is the channel axis. The colours of one sensor share some of their noise.
    is_along_channels: bool = False

    @property
    def _ndim(self) -> int:
        return len(self.alone.spacing)

    @property
    def margin(self) -> int:
        return _MARGINS[self._ndim]

    @property
    def group(self) -> int:
        return 2 * self.margin

    @property
    def tile(self) -> tuple[int, ...]:
        return tuple(map(min, self.alone.tile, _LARGEST_TILES[self._ndim]))

    @property
    def overlap(self) -> Overlap:
        return wider(self.alone.overlap)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Member | OnlyRequests | Unchanged:
        plan = self.alone.plan(sample, plane, whole, tick)
        if not isinstance(plan, Restoration):
            return plan
        sample = without_stripes(sample) if plan.requests.destripe else sample
        sample = plan.enlargement.source_sample(sample) if plan.enlargement else sample
        sample, family = plan.noise.with_thermal_noise(sample), plan.noise.family
        span = float(np.nanmin(sample)), float(np.nanmax(sample))
        is_estimated = isinstance(for_plane(self.alone.noise, plane), str)
        is_witnessed = is_estimated and can_be_witnessed(family) and not self.is_along_channels
        residuals = Residuals.of(sample, family) if is_witnessed else None
        can_move = self._ndim == 2 and not self.is_along_channels
        outline = Outline.of(sample, family) if can_move else None
        return Member(plan, Signature.of(sample, family.model), outline, span, residuals)

    def together(
        self,
        planes: Sequence[tuple[Array, Mask | None]],
        plans: Sequence[Any],
        group: range,
        wanted: range,
        parallel: Parallel,
    ) -> list[Array]:
        window, grid = Window.of(planes, plans, group, wanted, self.margin)
        restore = movie.restore_frames if _is_movie(window) else ratio.restore_dates
        results = restore(window, parallel)
        return [grid.enlarged(result) for result in results] if grid else results

    def effective_planes(
        self, planes: Sequence[tuple[Array, Mask | None]], plans: Sequence[Any], index: int
    ) -> float:
        """The factor by which the others would lower the noise's variance in one of these."""
        own = range(index, index + 1)
        window, _ = Window.of(planes, plans, own, own, self.margin)
        count = movie.effective_planes if _is_movie(window) else ratio.effective_planes
        return count(window, index)


def _is_movie(window: Window) -> bool:
    """It is if the scene moves. Still frames are a movie too, where there is time for it."""
    members = list(window.members.values())
    if len(members) < 2 or not members[0].outline:
        return False
    pairs = [(a, b) for i, a in enumerate(members) for b in members[i + 1 : i + 1 + _LAGS]]
    if np.mean([a.has_moved(b) for a, b in pairs]) > _MOVING:
        return True
    are_dates = np.mean([bool(a.domain) or _differ_in_contrast(a, b) for a, b in pairs]) >= 0.5
    return not (are_dates or members[0].alone.prior.is_quick)


def _differ_in_contrast(a: Member, b: Member) -> bool:
    low, high = sorted(one.signature.contrast for one in (a, b))
    return high > _BAND_CONTRAST * low
