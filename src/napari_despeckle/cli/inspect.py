"""The commands that only report: estimate, metrics and methods."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import note
from .._types import Progress
from ..files.bands.matrices import elements_among
from ..files.bands.phases import phase_bands
from ..files.header import Image
from ..jobs.bands import COPIED, matrix_bands
from ..jobs.figures import Options, of_stacks
from ..noise.estimation.survey import PlaneNoise, survey
from ..noise.families import Gaussian
from ..noise.models import check_spec, encode_noise
from ..restore.priors.registry import TOTAL_VARIATION
from ..stacks.areas import outside_masked, painted
from ..stacks.sample import pooled_sample
from .console import for_each, print_json
from .errors import describe
from .paths import scenes_named
from .scenes import ALL, Input

_MATRIX = "matrix"
_IS_A_PHASE = (
    "is a wrapped phase, judging by its name. Its noise is estimated here as for an ordinary "
    "image, so do not rely on that estimate. To denoise it, use `despeckle denoise --phase`"
)


def channels_of(image: Image) -> dict[str, Any]:
    """Each channel's stack of planes, by name. Opacity is left out."""
    header = image.header
    plane = header.spatial_axes(2)
    axis = header.channel_axis
    if axis is None:
        return {"": np.moveaxis(image.data, plane, (-2, -1))}
    stacks = np.moveaxis(image.data, (axis, *plane), (0, -2, -1))
    names = header.channels if len(header.channels) == len(stacks) else [""] * len(stacks)
    count = len(stacks) - header.has_alpha
    return {f"channel {i} {names[i]}".strip(): stacks[i] for i in range(count)}


def in_declared_regions(image: Image) -> Image:
    """With all but its 2-D pictures masked, if its file says where those are."""
    if (mask := image.header.declared_regions(image.data.shape)) is None:
        return image
    return replace(image, data=outside_masked(image.data, painted(mask, image.data.shape)))


def _noise_of(image: Image, given: str) -> dict[str, PlaneNoise]:
    """By channel. The elements of a polarimetric matrix have one noise between them."""
    header, stacks = image.header, channels_of(in_declared_regions(image))
    if elements := elements_among(header.channels):
        bands = matrix_bands([elements.get(k, COPIED) for k in range(len(stacks))])
        return {_MATRIX: _noise_of_matrix([*stacks.values()], bands, header.nodata)}
    spec = check_spec(given, image.data.dtype.kind == "c")
    return {
        name: survey(pooled_sample(stack, header.nodata), spec, 2, header.instrument)
        for name, stack in stacks.items()
    }


def _noise_of_matrix(stacks: list[Any], bands: tuple[int, ...], nodata: float | None) -> PlaneNoise:
    from ..restore.covariance.denoiser import CovarianceDenoiser

    denoiser = CovarianceDenoiser(0, len(stacks), bands, None, TOTAL_VARIATION, 1.0, nodata)
    plans = [
        denoiser.plan(pooled_sample(stacks[k], None), (k,), True, lambda _: None) for k in bands
    ]
    method = denoiser.method_for(plans)
    return PlaneNoise(method.mulog.noise if method else Gaussian(0))


def estimate(options: Namespace) -> int:
    def work(source: Input, _: Progress) -> tuple[dict[str, Any], str]:
        image = source.opened(options)
        found = _noise_of(image, options.noise)
        phases = phase_bands(image, image.header.instrument)
        for k, (name, one) in enumerate(found.items()):
            if k in phases and name != _MATRIX:
                note(f"{name or 'it'} {_IS_A_PHASE}")
            elif one.doubt:
                note(one.doubt)
        noise = [
            {"channel": name or None, **encode_noise(one.model), "description": str(one)}
            for name, one in found.items()
        ]
        lines = (f"{source}{name and ', '}{name}: {one}" for name, one in found.items())
        facts = {"shape": image.data.shape, "axes": image.header.axes, "noise": noise}
        return facts, "\n".join(lines)

    return for_each(scenes_named(options), work, options)


def metrics(options: Namespace) -> int:
    paths = {role: path for role in ("noisy", "reference") if (path := vars(options)[role])}

    def opened(role: str, like: Input) -> Image:
        """Of a file with several images, the one in the same place."""
        try:
            return replace(like, path=paths[role]).opened(options)
        except ValueError as error:
            raise ValueError(f"--{role} {paths[role]}: {describe(error)}") from None

    sources = scenes_named(options)
    is_one_each = options.series == ALL or any(one.field for one in sources)
    shared = {} if is_one_each else {role: opened(role, sources[0]) for role in paths}

    def work(source: Input, progress: Progress) -> tuple[dict[str, Any], str]:
        image = source.opened(options)
        channels = {"image": channels_of(image)}
        for role in paths:
            other = shared.get(role) or opened(role, source)
            is_alike = other.data.shape == image.data.shape
            stacks = channels_of(replace(other, header=image.header) if is_alike else other)
            if [s.shape for s in stacks.values()] != [s.shape for s in channels["image"].values()]:
                shapes = f"{image.data.shape}, but --{role} has {other.data.shape}"
                raise ValueError(f"its shape is {shapes}")
            channels[role] = dict(zip(channels["image"], stacks.values(), strict=True))
        settings = Options(
            options.domain, options.peak, image.header.nodata, instrument=image.header.instrument
        )
        rows, lines = [], []
        for name in channels["image"]:
            figures = of_stacks({role: c[name] for role, c in channels.items()}, settings, progress)
            rows.append({"channel": name or None, **figures})
            lines.append(f"{source}{name and ', '}{name}")
            lines += [f"  {title:22}{value:.5g}" for title, value in figures.items()]
        return {"metrics": rows}, "\n".join(lines)

    return for_each(sources, work, options)


def methods(options: Namespace) -> int:
    from ..catalogue.registry import ENTRIES

    if options.json:
        pairs = (entry.public() for entry in ENTRIES)
        print_json([{**vars(pair), "parameters": dict(pair.parameters)} for pair in pairs])
        return 0
    print(f"{'--model':17}{'--solver':24}parameters")
    for entry in ENTRIES:
        flags = " ".join(f"--{p.name.replace('_', '-')}" for p in entry.parameters)
        print(f"{entry.model.name:17}{entry.solver:24}{flags}")
    return 0
