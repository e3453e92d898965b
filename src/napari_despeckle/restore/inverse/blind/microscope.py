"""The optics that are not known, from the image.

The spectrum gives each of them in turn, by Whittle's likelihood. It cannot tell an aberration from
its mirror image, so the sharpness of a deconvolved stack then settles its direction and its depth.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...._notes import Note
from ...._types import Array, Progress
from ....numerics.blur.optics import FIRST_SLICES, MICROSCOPES, USUAL_THICKNESS, Optics
from .found import CANNOT_TELL, Found
from .sharpness import Sharpness
from .spectra import Sampled, softening

_DEPTH_UNKNOWN = Note(
    "depth_unknown",
    "the image does not show how deep it lies in the specimen, so the PSF ignores the extra blur "
    "at depth. Give the depth if you know it",
)
_DIRECTION_UNKNOWN = Note(
    "direction_unknown",
    "the image does not show which end of the stack is the deeper one, so the PSF may be upside "
    "down. Set the first slice to 'deepest' or 'shallowest'",
)
#: The refractive indices of air, water and oil. An objective's aperture is under this share of its.
_MEDIA, _WIDEST = (1.0, 1.333, 1.515), 0.96
#: The specimen is water, unless the immersion is. Then it is tissue.
_WATER, _TISSUE = 1.33, 1.4
#: The values that are tried. Where the aperture is not known either, the light is green.
_APERTURES = np.geomspace(0.1, 1.45, 49).round(3).tolist()
#: At first, only one in so many of those is tried.
_COARSER = 4
_WAVELENGTHS, _LASERS = range(420, 760, 30), range(720, 1320, 60)
_GREEN, _INFRARED = 520, 920
_THICKNESSES = (0.5, 0.8, 1.3, 2.0, 3.0, 5.0, 8.0, 13.0)
_SAMPLE_INDICES = (1.33, 1.36, 1.39, 1.42, 1.45, 1.48, 1.51)
#: The depths that are tried, by their aberration in radians, up to so many micrometres.
_ABERRATIONS, _DEEPEST = (0.05, 0.4, 0.8, 1.3, 2.0, 3.0, 4.3, 6.0), 1000.0
#: The factor between the depths whose sharpness is compared, and the most such steps.
_DEPTH_STEP, _MOST_STEPS = 1.3, 4
#: The steps of deconvolution that show an aberration, and those that show a fraction of a slice.
_ROUGH_STEPS, _FINE_STEPS = 20, 45
#: In units of log-likelihood: what a value must gain over a plainer one.
_LEAST_EVIDENCE = 6.0
#: One direction must be sharper than the other by this factor.
_CLEARLY_SHARPER = 1.1
#: In pixels: the most softness of a plane's scene. More would pass for the blur itself.
_MOST_SOFTNESS = 0.8
_ROUNDS = 3
#: In voxels: how far the PSFs reach with which sharpness is judged.
_REACH = 24


def first_guess(known: Mapping[str, Any]) -> Optics:
    """With usual values for the rest. It raises if those that are known cannot be."""
    usual: dict[str, Any] = {"wavelength": _GREEN}
    if known.get("microscope") == "two_photon" and "wavelength" not in known:
        usual["excitation"] = _INFRARED
    if known.get("microscope") == "light_sheet":
        usual["thickness"] = USUAL_THICKNESS
    index, na = known.get("refractive_index"), known.get("na")
    usual["na"] = 0.75 * index if isinstance(index, int | float) and index >= 1 else 0.75
    usual["refractive_index"] = _medium_for(na if isinstance(na, int | float) else 0.75)
    return Optics(**usual | dict(known))


def _medium_for(na: float) -> float:
    return next((index for index in _MEDIA if na < _WIDEST * index), max(_MEDIA[-1], na / _WIDEST))


def has_width(known: Mapping[str, Any]) -> bool:
    """Whether they say how wide the PSF is."""
    is_lit = "wavelength" in known or (
        known.get("microscope") == "two_photon" and "excitation" in known
    )
    return "na" in known and is_lit


def unfitted(known: Mapping[str, Any], steps: tuple[float, ...]) -> Found:
    """For an image that tells nothing."""
    if not has_width(known):
        return Found.nothing(len(steps), CANNOT_TELL)
    lacks_depth = len(steps) == 3 and "depth" not in known
    return _found(first_guess(known), known, steps, (_DEPTH_UNKNOWN,) * lacks_depth)


class OpticsFit:
    def __init__(
        self, sampled: Sampled, known: Mapping[str, Any], steps: tuple[float, ...], tick: Progress
    ) -> None:
        """`tick` is called often, and raises to stop the work."""
        self._sampled, self._known, self._steps, self._tick = sampled, known, steps, tick
        softest = _MOST_SOFTNESS**2 if len(steps) == 2 else math.inf
        self._spectrum = sampled.spectrum([softening(sampled.radii)], [(0, softest)])
        self._misfit = cache(self._misfit_of)
        self.optics = self._by_spectrum()

    @property
    def misfit(self) -> float:
        return self._misfit(self.optics)

    def found(self, volume: Array | None) -> Found:
        """`volume` is a part of the stack. A plane has none."""
        optics, known = self.optics, self._known
        if not self._sampled.shows_a_scene(self._spectrum.fit(np.ones_like(self._sampled.power))):
            return unfitted(known, self._steps)
        if volume is None or (known.get("depth") == 0):
            return _found(optics, known, self._steps, ())
        if not (optics.depth and optics.is_mismatched):
            is_open = "depth" not in known and not self._excludes_depth(optics)
            return _found(optics, known, self._steps, (_DEPTH_UNKNOWN,) * is_open)
        measure = Sharpness(volume)

        @cache
        def sharpness(one: Optics, steps: int = _ROUGH_STEPS) -> float:
            self._tick(0)
            return measure.under(one.psf(self._steps, [_REACH] * 3), steps)

        doubts: tuple[Note, ...] = ()
        if "first_slice" not in known:
            optics, is_clear = _right_way_up(optics, sharpness)
            doubts = (
                () if is_clear or _aberration(optics) < _ABERRATIONS[1] else (_DIRECTION_UNKNOWN,)
            )
        if "depth" not in known and not doubts:
            optics = _climbed(optics, sharpness, lambda at: (at / _DEPTH_STEP, at * _DEPTH_STEP))
            optics = _in_phase(optics, lambda one: sharpness(one, _FINE_STEPS), self._steps[0])
        return _found(optics, known, self._steps, doubts)

    def _by_spectrum(self) -> Optics:
        """A stack of an unknown kind is a widefield's, unless a confocal's is clearly better."""
        usual = self._of_kind(first_guess(self._known))
        if "microscope" in self._known or len(self._steps) == 2:
            return usual
        confocal = self._of_kind(first_guess({**self._known, "microscope": "confocal"}))
        return confocal if self._evidence(confocal, usual) > _LEAST_EVIDENCE else usual

    def _of_kind(self, first: Optics) -> Optics:
        """The aperture and the aberration hang on the immersion, so each is tried in turn."""
        first = self._plainest_best(first, self._apertures())
        if "refractive_index" in self._known or len(self._steps) == 2:
            return self._improved(first)
        media = [index for index in _MEDIA if first.na < _WIDEST * index] or [
            first.refractive_index
        ]
        each = (self._improved(replace(first, refractive_index=index)) for index in media)
        return min(each, key=self._misfit)

    def _improved(self, optics: Optics) -> Optics:
        for _ in range(_ROUNDS):
            before = optics
            for changes in self._widths, self._sheets, self._specimens:
                optics = self._plainest_best(optics, changes(optics))
            if optics == before:
                break
        return optics

    def _plainest_best(self, optics: Optics, changes: Sequence[dict[str, Any]]) -> Optics:
        """The first change blurs least, and stands unless another is clearly better."""
        candidates = []
        for change in changes:
            with suppress(ValueError):  # such optics cannot be
                candidates.append(replace(optics, **change))
        if not candidates:
            return optics
        best = min(candidates, key=self._misfit)
        return best if self._evidence(best, candidates[0]) > _LEAST_EVIDENCE else candidates[0]

    def _evidence(self, better: Optics, worse: Optics) -> float:
        return (self._misfit(worse) - self._misfit(better)) * self._sampled.evidence

    def _excludes_depth(self, optics: Optics) -> bool:
        deep = self._specimens(optics)[len(_ABERRATIONS) // 2 :]
        return all(self._evidence(optics, replace(optics, **one)) > _LEAST_EVIDENCE for one in deep)

    def _widths(self, optics: Optics) -> list[dict[str, Any]]:
        if has_width(self._known):
            return []
        if "na" in self._known and optics.microscope == "two_photon":
            return [{"excitation": laser} for laser in _LASERS]
        if "na" in self._known:
            return [{"wavelength": wavelength} for wavelength in _WAVELENGTHS]
        nearest = sorted(_APERTURES, key=lambda na: abs(math.log(na / optics.na)))[: 2 * _COARSER]
        near = [na for na in nearest if na < _WIDEST * optics.refractive_index]
        return [{"na": na} for na in sorted(near, reverse=True)]

    def _apertures(self) -> list[dict[str, Any]]:
        """A coarse choice, each in the immersion that it needs."""
        if "na" in self._known:
            return []
        index, values = self._known.get("refractive_index"), _APERTURES[::-_COARSER]
        return [{"na": na, "refractive_index": index or _medium_for(na)} for na in values]

    def _sheets(self, optics: Optics) -> list[dict[str, Any]]:
        is_open = optics.thickness and "thickness" not in self._known and len(self._steps) == 3
        return [{"thickness": thickness} for thickness in _THICKNESSES] if is_open else []

    def _specimens(self, optics: Optics) -> list[dict[str, Any]]:
        known = self._known
        if len(self._steps) == 2:
            return []
        if "depth" in known:
            is_open = known["depth"] and "sample_index" not in known
            return [{"sample_index": index} for index in (None, *_SAMPLE_INDICES) if is_open]
        is_in_water = abs(optics.refractive_index - _WATER) < 0.02
        index = known.get("sample_index", _TISSUE if is_in_water else _WATER)
        per_micrometre = _aberration(replace(optics, sample_index=index, depth=1.0))
        reached = (one for one in _ABERRATIONS if one < _DEEPEST * per_micrometre)
        depths = [0.0, *(round(one / per_micrometre, 1) for one in reached)]
        return [{"sample_index": index, "depth": depth} for depth in depths]

    def _misfit_of(self, optics: Optics) -> float:
        self._tick(0)
        try:
            psf = optics.psf(self._steps, [len(taper) // 2 for taper in self._sampled.tapers])
        except ValueError:  # these optics do not go with the voxel size
            return 1e9
        return self._spectrum.fit(self._sampled.passed_by(psf)).misfit


def _aberration(optics: Optics) -> float:
    return optics.aberration_per_micrometre * optics.depth


def _right_way_up(optics: Optics, sharpness: Callable[[Optics], float]) -> tuple[Optics, bool]:
    """And whether that is clear."""
    worse, better = sorted(
        (replace(optics, first_slice=end) for end in FIRST_SLICES), key=sharpness
    )
    return better, sharpness(better) > _CLEARLY_SHARPER * sharpness(worse)


def _climbed(
    best: Optics, sharpness: Callable[[Optics], float], beside: Callable[[float], Sequence[float]]
) -> Optics:
    """On to the sharper of the depths `beside` its own, for as long as one is."""
    for _ in range(_MOST_STEPS):
        near = (
            _rounded(replace(best, depth=depth)) for depth in beside(best.depth) if depth > 0.01
        )
        before, best = best, max([best, *near], key=sharpness)
        if best == before:
            break
    return best


def _in_phase(optics: Optics, sharpness: Callable[[Optics], float], step: float) -> Optics:
    """At the sharpest of the depths whose focus lies best between two slices.

    The focus moves with the depth, so the sharpness is a wave, whose crest three samples give.
    """
    period = step / max(optics.focal_shift_per_micrometre, 1e-9)
    if period > optics.depth:  # another phase would be another aberration
        return optics
    turns = np.array([-1, 0, 1]) / 3
    each = [sharpness(replace(optics, depth=optics.depth + period * turn)) for turn in turns]
    crest = float(np.angle(np.exp(2j * np.pi * turns) @ each)) / (2 * np.pi)
    best = _rounded(replace(optics, depth=optics.depth + period * crest))
    return _climbed(best, sharpness, lambda depth: (depth - period, depth + period))


def _rounded(optics: Optics) -> Optics:
    return replace(optics, depth=round(optics.depth, 2))


def _found(
    optics: Optics, known: Mapping[str, Any], steps: tuple[float, ...], doubts: tuple[Note, ...]
) -> Found:
    names = ["microscope", "na", "wavelength", "refractive_index", "excitation", "thickness"]
    names += ["pinhole"] * ("pinhole" in known)
    words = (
        f"a {MICROSCOPES[optics.microscope].lower()} microscope with a numerical aperture of "
        f"{optics.na:.3g} in a medium of {optics.refractive_index:.4g}, at "
        f"{optics.resolving_wavelength:.0f} nm"
    )
    if optics.thickness:
        words += f", with a sheet of {optics.thickness:.2g} micrometres"
    if optics.depth and optics.is_mismatched:
        names += ["sample_index", "depth", "first_slice"]
        words += f", {optics.depth:.1f} micrometres deep in a specimen of {optics.sample_index:.4g}"
        words += f", with the {optics.first_slice} slice first" * (len(steps) == 3)
    arguments = {name: value for name in names if (value := getattr(optics, name)) is not None}
    return Found(optics.psf(steps), words, arguments | {"spacing": list(steps)}, doubts)
