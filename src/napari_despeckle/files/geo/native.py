"""What is kept of a raster that GDAL has read."""

from typing import TypedDict

from ..native import Key


class Gdal(TypedDict, total=False):
    """How a GeoTIFF stores its pixels. It is empty for other rasters."""

    compression: str | None
    has_predictor: bool
    interleave: str
    is_cloud_optimised: bool
    tile: tuple[int, int] | None
    overviews: list[int]
    #: How the overviews were made, if the file says so.
    resampling: str | None


#: The item of GDAL's metadata that holds the record of how an output was made.
RECORD_ITEM = "DESPECKLE_RECORD"
GDAL: Key[Gdal] = Key("gdal", outlasts_renaming=True, outlasts_recalibration=True)
