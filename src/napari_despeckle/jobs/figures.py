"""The figures of the widgets and the `metrics` command, for one plane or pooled over many."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import metrics
from .._types import Array, Progress
from ..metrics._planes import one_plane, require_pixels
from ..metrics._reference import Tally, blurred, similarity
from ..noise.estimation.survey import survey
from ..noise.instruments import Instrument
from ..noise.models import check_spec
from ..stacks.run import Stack

ADDITIVE = "additive"


def domain_of(plane: Any, nodata: float | None, instrument: Instrument) -> str:
    """The speckle's domain, or ADDITIVE for any other noise."""
    stack = Stack.of(plane, "auto", nodata)
    domain = survey(
        stack.sample(), check_spec("auto", stack.is_complex), 2, instrument
    ).family.domain
    return domain.name if domain else ADDITIVE


def leftover(noisy: Any, image: Any, domain: str, nodata: float | None = None) -> Array:
    """What the method took out: the ratio image for speckle, or else the residual."""
    if domain == ADDITIVE:
        return metrics.residual_image(noisy, image, nodata=nodata)
    return metrics.ratio_image(noisy, image, domain=domain, nodata=nodata)


@dataclass(frozen=True)
class Options:
    domain: str
    peak: float | None = None
    nodata: float | None = None
    psf: Array | None = None
    #: A mask of the region for the looks, or None to find one in each plane.
    region: Any = None
    instrument: Instrument = Instrument.UNKNOWN

    def resolved(self, planes: dict[str, Any]) -> "Options":
        """With the domain "auto" replaced by what these planes, keyed by role, show."""
        if self.domain != "auto":
            return self
        return replace(
            self,
            domain=domain_of(planes.get("noisy", planes["image"]), self.nodata, self.instrument),
        )


class Figures:
    """Measures against the reference are pooled over pixels, and the others averaged over planes.

    SSIM needs the peak in advance, so `options` must give one for more than one plane.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._error, self._noise, self._unexplained, self._blur = (Tally() for _ in range(4))
        self._similarity = np.zeros(2)
        self._blind: dict[str, list[float]] = defaultdict(list)

    def add(self, **planes: Any) -> None:
        """Take in one plane of `image`, and of `noisy` and `reference` if there are any."""
        read = dict(zip(planes, one_plane(self._options.nodata, **planes), strict=True))
        if np.isnan(read["image"]).all():
            return
        if "reference" in read:
            self._add_errors(read["reference"], read["image"], read.get("noisy"))
        for name, value in self._without_reference(read["image"], read.get("noisy")).items():
            self._blind[name].append(value)

    def _add_errors(self, reference: Array, image: Array, noisy: Array | None) -> None:
        options = self._options
        self._error.add(reference, image)
        if options.peak or self._error.top > 0:
            self._similarity += similarity(reference, image, self._error.peak(options.peak))
        if noisy is not None:
            self._noise.add(reference, noisy)
        # Tallied against the reference, so that each is relative to its norm.
        smeared = blurred(reference, options.psf)
        self._blur.add(reference, smeared)
        self._unexplained.add(reference, reference + smeared - (image if noisy is None else noisy))

    def _without_reference(self, image: Array, noisy: Array | None) -> dict[str, float]:
        options = self._options
        domain = "intensity" if options.domain == ADDITIVE else options.domain
        region = options.region
        if region is None:
            region = metrics.homogeneous_region(image if noisy is None else noisy, domain=domain)

        def looks(plane: Array) -> float:
            return (
                math.nan
                if np.isnan(plane[region]).all()
                else metrics.enl(plane, region=region, domain=domain)
            )

        if noisy is None:
            return {"Equivalent looks": looks(image)}
        left = leftover(noisy, image, options.domain)
        kind = "Residual" if options.domain == ADDITIVE else "Ratio"
        statistics = {} if np.isnan(left).all() else metrics.residual_statistics(left)._asdict()
        return {
            "Equivalent looks": looks(image),
            "Looks before": looks(noisy),
            "Mean preservation": metrics.mean_preservation(noisy, image, domain=domain),
            # In the pixels' own units, so that it shows what a wrong domain would hide.
            "Ratio of the means": metrics.mean_preservation(noisy, image),
            "Edge preservation": metrics.edge_preservation(noisy, image),
            **{f"{kind} {name}": value for name, value in statistics.items()},
        }

    def values(self) -> dict[str, float]:
        require_pixels(len(self._blind))
        known = {
            name: [v for v in values if not math.isnan(v)] for name, values in self._blind.items()
        }
        blind = {name: float(np.mean(v)) if v else math.nan for name, v in known.items()}
        return {**self._errors(), **blind} if self._error.count else blind

    def _errors(self) -> dict[str, float]:
        error, (total, count) = self._error, self._similarity
        peak = self._options.peak or (error.top if error.top > 0 else math.nan)
        figures = {
            "PSNR (dB)": math.nan if math.isnan(peak) else error.psnr(peak),
            "ISNR (dB)": error.gain_over(self._noise) if self._noise.count else None,
            "SSIM": float(total / count) if count else math.nan,
            "Peak": peak,
            "ReErr": error.share(error.squared),
            "MAE": error.absolute / error.count,
            "RMS difference": math.sqrt(error.squared / error.count),
            "Largest difference": error.largest,
            "SNR (Shi-Chang)": math.sqrt(self._unexplained.share(self._unexplained.squared)),
            "SBR (Shi-Chang)": math.sqrt(self._blur.share(self._blur.squared)),
        }
        return {name: value for name, value in figures.items() if value is not None}


def of_stacks(stacks: dict[str, Any], options: Options, progress: Progress) -> dict[str, float]:
    """The figures of stacks that are keyed by role. One plane of each is in memory at a time."""
    indices = list(np.ndindex(stacks["image"].shape[:-2]))
    options = options.resolved({role: s[indices[len(indices) // 2]] for role, s in stacks.items()})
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
