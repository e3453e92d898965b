"""From the public functions' arguments to checked filters. Only these load numba."""

from typing import Any

import numpy as np

from ._checks import choice, integer, number
from .noise.fit import NoiseSpec, check_spec
from .noise.models import correlation_per_axis
from .stacks.run import Stack
from .stacks.tiles import Filter

QUALITIES = ("fast", "best")


def check_ndim(ndim: Any) -> int:
    if integer("ndim", ndim, at_least=2) > 3:
        raise ValueError(f"ndim must be 2 or 3, not {ndim}")
    return int(ndim)


def denoiser(stack: Stack, noise: Any, quality: Any, strength: Any, spacing: Any) -> Filter:
    from ._methods.automatic import Denoiser

    if choice("quality", quality, QUALITIES) == "best" and len(stack.plane_shape) == 3:
        raise ValueError("quality='best' works on planes only: use ndim=2, or quality='fast'")
    return Denoiser(*_settings(stack, noise, strength, spacing), quality)


def deblurrer(stack: Stack, psf: Any, noise: Any, strength: Any, spacing: Any) -> Filter:
    from ._methods.deblurring import Deblurrer
    from ._methods.psf import check_psf, normalised

    settings = _settings(stack, noise, strength, spacing)
    return Deblurrer(normalised(check_psf(psf, stack.plane_shape)), *settings)


def degrader(stack: Stack, noise: Any, seed: Any, psf: Any) -> Filter:
    from ._methods.degrade import Degrader
    from ._methods.psf import check_psf, normalised

    kernel = None if psf is None else normalised(check_psf(psf, stack.plane_shape))
    specs = _per_channel(noise, stack)
    models = tuple(spec for spec in specs if not isinstance(spec, str))
    if len(models) < len(specs):
        raise TypeError(f"noise must be a noise model such as Speckle(looks=4), not {noise!r}")
    if seed is None:
        seed = int(np.random.default_rng().integers(2**63))
    return Degrader(models, kernel, integer("seed", seed, at_least=0))


def solver(stack: Stack, model: Any, name: Any, options: dict[str, Any]) -> Filter:
    from ._methods.catalogue import find
    from ._methods.solving import Request

    request = Request.of(find(model, name), **options)
    request.check_fits(stack.plane_shape)
    return request


def _settings(
    stack: Stack, noise: Any, strength: Any, spacing: Any
) -> tuple[tuple[NoiseSpec, ...], float, tuple[float, ...]]:
    strength = number("strength", strength, at_least=0)
    return _per_channel(noise, stack), strength, _spacing(spacing, len(stack.plane_shape))


def _per_channel(noise: Any, stack: Stack) -> tuple[NoiseSpec, ...]:
    several = isinstance(noise, list | tuple)
    if several and len(noise) != stack.axes.channels:
        found = (
            "no channel_axis" if stack.axes.channel is None else f"{stack.axes.channels} channels"
        )
        raise ValueError(
            f"noise must have one model per channel: got {len(noise)}, and the image has {found}"
        )
    specs = tuple(check_spec(spec, stack.is_complex) for spec in (noise if several else [noise]))
    for spec in specs:
        # In a volume, two numbers are those within a slice, as `estimate_noise` gives them.
        if not isinstance(spec, str) and np.size(spec.correlation) != 2:
            correlation_per_axis(spec, len(stack.plane_shape))
    return specs


def _spacing(spacing: Any, ndim: int) -> tuple[float, ...]:
    if spacing is None:
        return (1.0,) * ndim
    if np.ndim(spacing) != 1 or len(spacing) != ndim:
        raise ValueError(f"spacing must be None or {ndim} positive numbers, not {spacing!r}")
    return tuple(number("spacing", value, above=0) for value in spacing)
