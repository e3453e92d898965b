"""What each band of a product is, and the filter that treats it accordingly."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._notes import note
from ..noise.correlation import correlation_per_axis
from ..noise.domains import DOMAINS
from ..noise.families import Speckle
from ..noise.models import VAGUE, check_spec, name_of
from ..numerics.hermitian import elements
from ..stacks.by_band import Copying, by_band
from ..stacks.run import Stack
from ..stacks.tiles import Filter
from .declaration import Settings
from .settings import AUTO, Apply, Denoise, Restoring

#: A band's role: a noisy picture, one to be copied, the amplitude of a complex pair, or the band
#: that is 0 in the holes of a matrix. An element's role is its name, such as "C12_real".
PICTURE, COPIED, AMPLITUDE, VALIDITY = "", "copied", "amplitude", "validity"
#: That of a wrapped phase. Where a band has it, the whole recipe is one for phases.
PHASE = "phase"


def with_alpha(roles: Sequence[str], count: int) -> list[str]:
    """For so many bands, of which the last is opacity."""
    return [*(roles or [PICTURE] * count)[:-1], COPIED]


def matrix_bands(roles: Sequence[str]) -> tuple[int, ...]:
    """Those that hold the elements of a matrix, in the elements' order."""
    found = {role[1:]: k for k, role in enumerate(roles) if role[1:2].isdecimal()}
    return tuple(found[name] for name in elements.names(math.isqrt(len(found))))


def filter_for(job: Settings, stack: Stack, axis: int, roles: Sequence[str]) -> Filter:
    """`axis` is the image's that counts the bands."""
    along = stack.axes.order.index(axis)
    if bands := matrix_bands(roles):
        return _for_matrices(job, stack, along, bands, roles)
    amplitudes = [k for k, role in enumerate(roles) if role == AMPLITUDE]
    job = job.resolved(stack)
    filter = job.filter(stack)
    others: dict[int, Filter] = {
        k: Copying(filter.tile) for k, role in enumerate(roles) if role in (COPIED, VALIDITY)
    }
    if amplitudes and (told := _told_of_amplitudes(job)) is not job:
        others |= dict.fromkeys(amplitudes, told.filter(stack))
    return by_band(filter, along, others) if others else filter


def _told_of_amplitudes(job: Settings) -> Settings:
    """A domain that the user names is that of the other bands."""
    if isinstance(job, Restoring) and isinstance(job.noise, str | Speckle):
        return replace(job, noise=check_spec(job.noise, is_complex=True))
    if isinstance(job, Apply) and job.domain in ("auto", *DOMAINS):
        return replace(job, domain="amplitude")
    return job


def _for_matrices(
    job: Settings, stack: Stack, along: int, bands: tuple[int, ...], roles: Sequence[str]
) -> Filter:
    from ..restore.covariance.denoiser import CovarianceDenoiser

    if not isinstance(job, Denoise) or job.ndim == 3 or job.despike or job.destripe:
        raise ValueError(
            "its bands form a polarimetric matrix, which can only be denoised, in 2-D and without "
            "removing hot pixels or stripes. To process the bands separately instead, name them "
            "with --bands"
        )
    if name_of(job.noise) not in (*VAGUE, "intensity"):
        raise ValueError(
            "a polarimetric matrix holds intensities: set the noise to 'intensity' or 'auto'"
        )
    if job.joint_axis not in (None, AUTO):
        note(
            "the joint axis is ignored, because polarimetric matrices are denoised one date at a "
            "time"
        )
    looks, correlation = None, None
    if isinstance(job.noise, Speckle):
        looks, correlation = job.noise.looks, correlation_per_axis(job.noise, 2)
    return CovarianceDenoiser(
        *(along, len(roles), bands, looks, job.prior_kind, job.strength),
        nodata=stack.nodata,
        mask_band=roles.index(VALIDITY) if VALIDITY in roles else None,
        correlation=correlation,
    )
