"""The record of an output in Zarr, HDF5 and NetCDF: an entry of our attribute."""

import json
from typing import Any

RECORD = "record"


def text_in(ours: Any) -> str | None:
    """From our attribute. Releases before the record stored only their recipe."""
    ours = json.loads(ours) if isinstance(ours, str | bytes) else ours
    if not isinstance(ours, dict):
        return None
    if RECORD in ours or not ours.get("recipe"):
        return json.dumps(ours[RECORD]) if RECORD in ours else None
    recipe = {name: one for name, one in ours["recipe"].items() if name not in ("format", "psf")}
    settings = ", ".join(f"{name} = {json.dumps(one)}" for name, one in recipe.items())
    methods = (
        "This image was made by an early release of napari-despeckle, which recorded neither its "
        f"version nor the noise that it found. Its recipe was: {settings}."
    )
    return json.dumps({"methods": methods, "recipe": ours["recipe"]})
