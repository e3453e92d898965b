"""The record of an output in HDF5 or NetCDF."""

import json
from pathlib import Path
from typing import Any

import h5py

from .hdf5 import Dataset
from .ours import OURS
from .record import RECORD, text_in
from .shielding import write_shielded


def attach(target: Dataset, record: dict[str, Any]) -> bool:
    def write(stream: Any) -> None:
        with h5py.File(stream, "r+") as file:
            attributes = file[target.name].attrs
            attributes[OURS] = json.dumps(json.loads(attributes[OURS]) | {RECORD: record})

    write_shielded(target.path, write)
    return True


def found_in(path: Path) -> str | None:
    if not h5py.is_hdf5(path):  # classic NetCDF, which is never written
        return None
    with h5py.File(path) as file:
        return text_in(file.visititems(lambda _, node: node.attrs.get(OURS)))
