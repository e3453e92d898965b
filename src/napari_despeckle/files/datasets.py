"""A NetCDF file or a Zarr group with several variables, which goes through a recipe whole."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Progress, share_of
from ..jobs.datasets import Variable, phases_among, pictures_among
from ..jobs.plan import Record
from ..jobs.recipes import Recipe
from ..jobs.settings import DenoisePhase
from .choosing import format_for, written_suffix
from .destination import Output
from .header import Header, Image, Series, SeveralImages
from .parts import Part
from .reading import read
from .saving import axis_named, save_into
from .staging import staged


def variables_of(path: Path, series: Iterable[Series]) -> dict[str, Image]:
    """By their names. There are none unless these images of the file are one dataset."""
    images = []
    for one in series:
        with suppress(SeveralImages):  # to HDF5, booleans are an image too
            images.append(read(path, one))
            if not images[-1].header.dimensions:
                return {}
    from .arrays.labelled_sets import are_one_dataset, name_and_attributes

    is_dataset = bool(images) and are_one_dataset(images)
    return {name_and_attributes(image)[0]: image for image in images} if is_dataset else {}


def holds_datasets(output: Output) -> bool:
    if output.is_cloud_optimised or not written_suffix(output.path):
        return False
    plain = Header("YX")
    return Part.COORDINATES in format_for(output.path, plain)[1].parts_held(plain)


def to_restore(images: Mapping[str, Image], recipe: Recipe) -> dict[str, Image]:
    """Those that the recipe works on. The rest of the dataset goes along with them."""
    from .arrays.labelled_sets import as_companions

    return as_companions({name: images[name] for name in names_to_restore(images, recipe)})


def names_to_restore(images: Mapping[str, Image], recipe: Recipe) -> list[str]:
    from .arrays.labelled_sets import name_and_attributes

    variables = {}
    for name, image in images.items():
        header, plane = image.header, image.header.spatial_axes(2)
        dims = tuple(header.dimensions[axis] for axis in plane)
        planes, attributes = np.moveaxis(image.data, plane, (-2, -1)), name_and_attributes(image)[1]
        variables[name] = Variable(planes, dims, header.nodata, attributes)
    instrument = max(images.values(), key=lambda image: image.data.size).header.instrument
    choose = phases_among if recipe.function == DenoisePhase.function else pictures_among
    return choose(variables, instrument, recipe.settings.get("bands"))


def save_dataset(
    images: Mapping[str, Image],
    recipe: Recipe,
    output: Output,
    progress: Progress,
    known: Mapping[str, Record],
) -> dict[str, Any]:
    """Returns the facts of the first variable. Each holds the record of how it was made."""
    axis, facts = recipe.settings.get("joint_axis"), []
    joint = [
        n
        for n, one in images.items()
        if isinstance(axis, str) and axis_named(axis, one) is not None
    ]
    with staged(output.path, output.overwrite) as stage:
        for k, (name, image) in enumerate(images.items()):
            own = recipe.alone if joint and name not in joint else recipe
            report = share_of(progress, k, len(images))
            facts.append(save_into(stage.path, image, own, output, report, known[name]))
    return facts[0] | {"variables": list(images)}
