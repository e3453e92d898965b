"""What the Metrics panel measures, off the GUI thread."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import metrics
from .._types import Array, Progress
from ..metrics._planes import one_plane
from ..metrics._reference import Tally
from .figures import Figures, Options, domain_of
from .layers import Source
from .shapes import mask_of

#: Per channel, each figure by its name.
Columns = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Measurement:
    """Both dicts are keyed by role: "image", and "noisy" and "reference" if there are any."""

    sources: dict[str, Source]
    names: dict[str, str]
    options: Options
    areas: list[Array]
    line: Array | None

    def in_view(self) -> list[dict[str, Any]]:
        """Per colour, the plane of each role, read into memory."""
        planes = zip(*(source.planes_in_view() for source in self.sources.values()), strict=True)
        return [dict(zip(self.sources, map(np.asanyarray, group), strict=True)) for group in planes]

    def settled(self, planes: dict[str, Any]) -> Options:
        options, observed = self.options, planes.get("noisy", planes["image"])
        domain = domain_of(observed, options.nodata) if options.domain == "auto" else options.domain
        return replace(options, domain=domain, region=mask_of(self.areas, observed.shape))

    def of_view(self, progress: Progress) -> tuple[Columns, dict[str, Array]]:
        """The figures, and each layer's profile along the line: of green, for colour."""
        columns, colours = {}, self.in_view()
        for name, planes in zip("RGB" if len(colours) > 1 else ["Value"], colours, strict=True):
            progress(0)
            figures = Figures(self.settled(planes))
            figures.add(**planes)
            columns[name] = figures.values()
        planes, nodata = colours[len(colours) // 2], self.options.nodata
        if self.line is None:
            return columns, {}
        roles = [role for role in ("noisy", "reference", "image") if role in planes]
        start, end = self.line.tolist()
        return columns, {
            self.names[r]: metrics.profile(planes[r], start, end, nodata=nodata) for r in roles
        }

    def of_stack(self, progress: Progress) -> Columns:
        channels = {role: source.channels() for role, source in self.sources.items()}
        names = list(channels["image"])

        def report(channel: int, fraction: float) -> None:
            progress((channel + fraction) / len(names))

        return {
            name: self._of_channel(
                {role: c[name] for role, c in channels.items()}, partial(report, i)
            )
            for i, name in enumerate(names)
        }

    def _of_channel(self, stacks: dict[str, Any], progress: Progress) -> dict[str, float]:
        """Holds one plane of each layer in memory at a time."""
        indices = list(np.ndindex(stacks["image"].shape[:-2]))
        options = self.settled(
            {role: np.asanyarray(s[indices[len(indices) // 2]]) for role, s in stacks.items()}
        )
        if "reference" in stacks and options.peak is None:
            tally = Tally()
            for index in indices:
                progress(0)
                tally.add(*2 * one_plane(options.nodata, reference=stacks["reference"][index]))
            options = replace(options, peak=tally.top if tally.top > 0 else None)
        figures = Figures(options)
        for done, index in enumerate(indices):
            progress(done / len(indices))
            figures.add(**{role: stack[index] for role, stack in stacks.items()})
        return figures.values()
