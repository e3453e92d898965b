"""A NetCDF file or a Zarr group with several variables, which goes through a recipe whole."""

from collections.abc import Mapping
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
from .header import Header, Image, SeveralImages
from .parts import Part
from .reading import read
from .saving import axis_named, save_into
from .staging import staged


def variables_of(path: Path, several: SeveralImages, output: Output) -> dict[str, Image]:
    """There are none unless the file's images are one dataset, and the output can hold one."""
    if not _holds_datasets(output):
        return {}
    from .arrays.labelled_sets import are_one_dataset, name_and_attributes

    images = []
    for name in several.names:
        with suppress(SeveralImages):  # to HDF5, booleans are an image too
            images.append(read(path, name))
            if not are_one_dataset(images):
                return {}
    return {name_and_attributes(image)[0]: image for image in images}


def _holds_datasets(output: Output) -> bool:
    if output.is_cloud_optimised or not written_suffix(output.path):
        return False
    plain = Header("YX")
    return Part.COORDINATES in format_for(output.path, plain)[1].parts_held(plain)


def to_restore(images: Mapping[str, Image], recipe: Recipe) -> dict[str, Image]:
    """Those that the recipe works on. The rest of the dataset goes along with them."""
    from .arrays.labelled_sets import as_companions, name_and_attributes

    variables = {}
    for name, image in images.items():
        header, plane = image.header, image.header.spatial_axes(2)
        dims = tuple(header.dimensions[axis] for axis in plane)
        planes, attributes = np.moveaxis(image.data, plane, (-2, -1)), name_and_attributes(image)[1]
        variables[name] = Variable(planes, dims, header.nodata, attributes)
    instrument = max(images.values(), key=lambda image: image.data.size).header.instrument
    choose = phases_among if recipe.function == DenoisePhase.function else pictures_among
    names = choose(variables, instrument, recipe.settings.get("bands"))
    return as_companions({name: images[name] for name in names})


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
