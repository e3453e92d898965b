"""`denoise_phase` on complex pixels, which a filter sees as a phase and an amplitude."""

from typing import Any

import numpy as np

from .._types import Progress
from ..restore.priors.registry import PRIORS
from ..stacks.containers import is_lazy, name_of
from ..stacks.run import Stack
from .band_kinds import names_phase, words_of
from .settings import DenoisePhase


def check_is_no_phase(image: Any) -> None:
    """By a DataArray's name alone, as its pixels may be lazy. "Phase" may mean phase contrast."""
    name = name_of(image)
    is_plain = not {"wrapped", "ifg"}.isdisjoint(words_of(name)) and "phase" in words_of(name)
    if is_plain and names_phase(name) and image.dtype.kind != "c":
        raise ValueError(
            f"{name} is a wrapped phase, judging by its name, and this function would blur the "
            "jumps where it wraps: use denoise_phase"
        )


def with_holes(array: Any, nodata: complex | None) -> Any:
    """Complex pixels, with NaN in each hole."""
    masks = _masked_arrays(array)
    values = masks.getdata(array)
    is_hole = masks.getmaskarray(array) | ~np.isfinite(values)
    is_hole = is_hole if nodata is None else is_hole | (values == nodata)
    return np.where(is_hole, np.complex64(np.nan), values)


def _masked_arrays(array: Any) -> Any:
    if not is_lazy(array):
        return np.ma
    import dask.array as da

    return da.ma


def restored_interferogram(
    job: DenoisePhase, planes: Any, nodata: float | None, progress: Progress | None = None
) -> Any:
    """With its amplitudes and its holes as they were. Rows and columns come last."""
    values = with_holes(planes, nodata)
    phase = _filtered(job, np.angle(values), [abs(values)], progress)[0]
    source = _masked_arrays(planes).getdata(planes)
    result = np.where(np.isnan(phase), source, abs(values) * np.exp(1j * phase))
    return result.astype(np.complex64)


def phase_and_coherence(
    job: DenoisePhase, first: Any, second: Any, progress: Progress | None = None
) -> tuple[Any, Any]:
    """Those of first * conj(second), for two complex images that have NaN in their holes."""
    phase = np.angle(first * second.conj())
    amplitudes = [np.where(np.isnan(phase), phase, abs(one)) for one in (first, second)]
    planes = _filtered(job, phase, amplitudes, progress)
    return planes[0], planes[1]


def _filtered(
    job: DenoisePhase, phase: Any, amplitudes: list[Any], progress: Progress | None
) -> Any:
    from ..restore.phase.denoiser import InterferogramDenoiser

    filter = InterferogramDenoiser(PRIORS[job.quality], job.strength, 1 + len(amplitudes))
    return Stack.of(np.stack([phase, *amplitudes]), None, None).filtered(filter, progress)
