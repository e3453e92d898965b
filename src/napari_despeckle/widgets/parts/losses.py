"""The work behind the button that marks what a result has lost."""

from collections.abc import Sequence
from typing import Any

from ..._types import Progress, share_of
from ...noise.models import decode_noise
from ..viewer.jobs import job_behind
from ..viewer.layers import Source, settings_of
from ..viewer.lost import add_lost, lost_of
from ..viewer.origin import nodata_of
from ..viewer.split import Pair
from .runner import Work

TOOLTIP = (
    "Adds a layer that marks where real detail may have been lost, because the result differs from "
    "the original by more than noise can explain."
)
_KEY = (
    "Orange marks where the result is darker than noise can explain, and blue where it is "
    "brighter. Real detail may have been lost there."
)


def lost_work(viewer: Any, pairs: Sequence[Pair], nodata: float | None = None) -> Work:
    """A result of ours is judged with the axes, the noise and the nodata value of its run."""
    jobs = []
    for before, after in pairs:
        settings, job = settings_of(after), job_behind(after)
        if settings.get("function") == "deblur":
            raise ValueError(
                "This check is for denoised images only, because a deblurred image is meant to "
                "differ from its original."
            )
        if settings.get("function") == "denoise_phase":
            raise ValueError(
                "This check does not work on a wrapped phase, because its values wrap around."
            )
        source = Source.of(before, viewer, job.source.spatial if job else ())
        noise = settings["noise"] if settings.get("function") == "denoise" else "auto"
        hole = settings.get("nodata", nodata_of(before)) if nodata is None else nodata
        result = source.matching(before, after)
        jobs.append((source, result, decode_noise(noise), hole))

    def work(progress: Progress) -> list[Any]:
        return [lost_of(*job, share_of(progress, k, len(jobs))) for k, job in enumerate(jobs)]

    def finish(maps: list[Any]) -> str:
        for (_, after), (source, *_), data in zip(pairs, jobs, maps, strict=True):
            add_lost(viewer, after, source, data)
        return _KEY

    return work, finish
