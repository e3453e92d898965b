"""Any other format, through a reader for `bioio` that the user has installed."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..formats import FOR_BIOIO, FOREIGN
from ..header import Image, Series, chosen
from .assembling import Channel, assembled
from .stores import blamed_on_damage

_WORDS = {"M": "tile"}


def read(path: Path, series: Series) -> Image:
    """bioio's `BioImage` would keep only the first entry of an axis that is not one of its five."""
    if not (plugin := _plugin_for(path)):
        raise ValueError(_why_unread(path))
    with blamed_on_damage():
        reader = plugin(path)
        scenes = list(reader.scenes)
    index = chosen(scenes, series)
    with blamed_on_damage():
        reader.set_scene(index)
        data, sizes = reader.xarray_dask_data, reader.physical_pixel_sizes
        interval, titles = reader.time_interval, reader.channel_names or []
    names = [_WORDS.get(name, str(name)) for name in data.dims]
    if data.sizes.get("S") not in (None, 1, 3):
        names[names.index("S")] = "sample"
    steps = {"Z": sizes.Z, "Y": sizes.Y, "X": sizes.X, "T": interval and interval.total_seconds()}
    # bioio makes up names such as "Channel:0:1", or numbers, where the file has none.
    are_named = all(isinstance(one, str) and not one.startswith("Channel:") for one in titles)
    channels = [Channel(str(title)) for title in titles] if are_named else []
    return assembled([data.data], names, steps, channels)


def _why_unread(path: Path) -> str:
    name, package = (FOR_BIOIO | FOREIGN).get(path.suffix.lower(), (None, None))
    if package:
        return (
            f"its format, {name}, needs an extra reader: install the packages bioio and {package}, "
            "or export it as TIFF"
        )
    if name:
        return f"its format, {name}, is not supported: export it as TIFF"
    return (
        "it is not a TIFF, Zarr or any other supported image. If it comes from a microscope, "
        "install the packages bioio and bioio-bioformats"
    )


def _plugin_for(path: Path) -> Any:
    if not find_spec("bioio"):
        return None
    from bioio import BioImage, plugins
    from bioio_base.exceptions import UnsupportedFileFormatError

    if not path.name.lower().endswith(tuple(plugins.get_plugins(use_cache=False))):
        return None
    try:
        return BioImage.determine_plugin(path).metadata.get_reader()
    except UnsupportedFileFormatError as error:
        raise ValueError(
            "it is damaged, or of a kind that no installed bioio reader knows"
        ) from error
