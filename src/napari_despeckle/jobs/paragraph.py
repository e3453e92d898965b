"""A plan's record in words, as for the methods of a paper."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Record = Mapping[str, Any]

#: By its first author and year: each work that a paragraph may cite.
LITERATURE = {
    "Dabov 2007": "Dabov, K., Foi, A., Katkovnik, V. and Egiazarian, K. (2007). Image denoising by "
    "sparse 3-D transform-domain collaborative filtering. IEEE Transactions on Image Processing "
    "16(8), 2080–2095.",
    "Davies 2001": "Davies, P. L. and Kovac, A. (2001). Local extremes, runs, strings and "
    "multiresolution. The Annals of Statistics 29(1), 1–65.",
    "Herbreteau 2022": "Herbreteau, S. and Kervrann, C. (2022). Towards a unified view of "
    "unsupervised non-local methods for image denoising: the NL-Ridge approach. IEEE International "
    "Conference on Image Processing, 3376–3380.",
    "Lucas 1981": "Lucas, B. D. and Kanade, T. (1981). An iterative image registration technique "
    "with an application to stereo vision. International Joint Conference on Artificial "
    "Intelligence, 674–679.",
    "Rudin 1992": "Rudin, L., Osher, S. and Fatemi, E. (1992). Nonlinear total variation based "
    "noise removal algorithms. Physica D 60, 259–268.",
    "Zhao 2019": "Zhao, W., Deledalle, C.-A., Denis, L., Maître, H., Nicolas, J.-M. and Tupin, F. "
    "(2019). Ratio-based multitemporal SAR images denoising: RABASAR. IEEE Transactions on "
    "Geoscience and Remote Sensing 57(6), 3552–3565.",
    "Zhu 2008": "Zhu, M. and Chan, T. (2008). An efficient primal-dual hybrid gradient algorithm "
    "for total variation image restoration. UCLA CAM Report 08-34.",
}
#: By its name: each way in which planes help each other, and what it builds on.
_HELPS = {
    "aligned mean": ("averaging each with its neighbours along their motion", "Lucas 1981"),
    "ratio": ("the ratio method, which splits each into a common and an own part", "Zhao 2019"),
}
#: The noise of further channels is left to the record.
_MOST_CHANNELS = 6


def references(of_prior: Sequence[str], record: Record) -> list[str]:
    """What to cite. The first is the software."""
    keys = [*of_prior, *(_HELPS[name][1] for name in record["helped_by"]), "Davies 2001"]
    software = (
        "The napari-despeckle contributors. napari-despeckle, version "
        f"{record['release']} (computer software)."
    )
    return [software, *(LITERATURE[key] for key in keys)]


def paragraph(record: Record) -> str:
    sentences = [
        _image(record),
        *_noise(record),
        *_series(record),
        *_method(record),
        *(f"Note: {one['finding']}." for one in record["notes"]),
        "Please cite:",
        *(f"[{k}] {text}" for k, text in enumerate(record["references"], 1)),
    ]
    return " ".join(sentences)


def _axis(record: Record, axis: int) -> str:
    """By its name if it has one."""
    names = record["axis_names"]
    return names[axis] if names else str(axis % len(record["shape"]))


def _listed(words: Sequence[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def _part(record: Record) -> str:
    return "plane" if record["ndim"] == 2 else "volume"


def _image(record: Record) -> str:
    shape, channel = " × ".join(map(str, record["shape"])), record["channel_axis"]
    spatial = _listed([_axis(record, axis) for axis in record["spatial_axes"]])
    text = (
        f"The image, of shape {shape}, was denoised with napari-despeckle {record['release']}, "
        f"in {record['ndim']}-D along axes {spatial}"
    )
    if len(set(record["spacing"])) > 1:
        text += f", whose steps are as {' : '.join(f'{step:g}' for step in record['spacing'])}"
    return text + ("." if channel is None else f", with channels on axis {_axis(record, channel)}.")


def _noise(record: Record) -> list[str]:
    found, estimated = record["noise_in_words"], record["noise_is_estimated"]
    pixels = math.prod(record["shape"][axis] for axis in record["spatial_axes"])
    is_stack = math.prod(record["shape"]) > pixels * len(found)
    if len(found) == 1:
        listed = found[0]
    else:
        shown = enumerate(found[:_MOST_CHANNELS])
        listed = "; ".join(f"in channel {k}, {text}" for k, text in shown)
        if (more := len(found) - _MOST_CHANNELS) > 0:
            listed += f"; and so on for {more} more"
    if not any(estimated):
        return [f"The noise was given as: {listed}."]
    scope = "" if all(estimated) else ", where it was not given"
    if not is_stack:
        return [f"The noise was estimated from the image itself{scope}: {listed}."]
    return [
        f"The noise was estimated for each {_part(record)} by itself{scope}.",
        f"A typical one had: {listed}.",
    ]


def _series(record: Record) -> list[str]:
    part, axis = _part(record), record["joint_axis"]
    if axis is None:
        pixels = math.prod(record["shape"][one] for one in record["spatial_axes"])
        return [f"Each {part} was restored by itself."] * (math.prod(record["shape"]) > pixels)
    along = f"The {part}s along axis {_axis(record, axis)}"
    if not record["helped_by"]:
        return [f"{along} could help each other where they were alike, but seemed not to be."]
    ways = " or by ".join(_HELPS[name][0] for name in record["helped_by"])
    return [f"{along} were restored together, by {ways}."]


def _method(record: Record) -> list[str]:
    chosen = f"quality {record['quality']}" if record["quality"] else f"function {record['prior']}"
    sentences = [
        f"The prior was {record['method']} ({chosen}), at strength {record['strength']:g}.",
        "What it removed was tested against the noise, and blobs and lines that noise could not "
        "explain were given back.",
    ]
    if record["destripe"]:
        sentences.append("The offsets of whole rows and columns were removed first.")
    if record["despike"]:
        sentences.append("Hot and dead pixels were replaced by the median of their neighbours.")
    if record["nodata"] is not None:
        sentences.append(f"Pixels of the value {record['nodata']:g} were left out.")
    return sentences
