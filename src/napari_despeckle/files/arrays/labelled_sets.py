"""The variables of one NetCDF file or Zarr group, as parts of one output."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import h5netcdf

from ..._notes import note
from ..header import Image
from .native import XARRAY


def are_one_dataset(images: Sequence[Image]) -> bool:
    templates = [XARRAY.of(image.header.native) for image in images]
    groups = {one.reopen.keywords.get("group") for one in templates if one}
    return all(templates) and len(groups) == 1


def name_and_attributes(image: Image) -> tuple[str, dict[str, Any]]:
    template = image.header.native[XARRAY]
    return template.name, template.attributes


def as_companions(images: Mapping[str, Image]) -> dict[str, Image]:
    """Their output gets all else that their dataset has, just as that is stored."""
    reopen = next(iter(images.values())).header.native[XARRAY].reopen
    others, (path, engine) = reopen().drop_vars(list(images)), reopen.args
    if engine == "h5netcdf":
        with h5netcdf.File(path, phony_dims="access") as file:
            if file.groups:
                note(
                    "only the group that holds its images is written. The file's other groups are "
                    "left out"
                )
    result = {}
    for name, image in images.items():
        companions = tuple(other for other in images if other != name)
        template = image.header.native[XARRAY]._replace(others=others, companions=companions)
        header = replace(image.header, native={**image.header.native, XARRAY: template})
        result[name] = replace(image, header=header)
    return result
