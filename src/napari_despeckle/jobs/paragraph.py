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
    "Deledalle 2017": "Deledalle, C.-A., Denis, L., Tabti, S. and Tupin, F. (2017). MuLoG, or how "
    "to apply Gaussian denoisers to multi-channel SAR speckle reduction? IEEE Transactions on "
    "Image Processing 26(9), 4389–4403.",
    "Gibson 1992": "Gibson, S. F. and Lanni, F. (1992). Experimental test of an analytical model "
    "of aberration in an oil-immersion objective lens used in three-dimensional light microscopy. "
    "Journal of the Optical Society of America A 9(1), 154–166.",
    "Herbreteau 2022": "Herbreteau, S. and Kervrann, C. (2022). Towards a unified view of "
    "unsupervised non-local methods for image denoising: the NL-Ridge approach. IEEE International "
    "Conference on Image Processing, 3376–3380.",
    "Kemao 2007": "Kemao, Q. (2007). Two-dimensional windowed Fourier transform for fringe pattern "
    "analysis: principles, applications and implementations. Optics and Lasers in Engineering "
    "45(2), 304–317.",
    "Lefkimmiatis 2015": "Lefkimmiatis, S., Roussos, A., Maragos, P. and Unser, M. (2015). "
    "Structure tensor total variation. SIAM Journal on Imaging Sciences 8(2), 1090–1122.",
    "Lucas 1981": "Lucas, B. D. and Kanade, T. (1981). An iterative image registration technique "
    "with an application to stereo vision. International Joint Conference on Artificial "
    "Intelligence, 674–679.",
    "Richards 1959": "Richards, B. and Wolf, E. (1959). Electromagnetic diffraction in optical "
    "systems II: structure of the image field in an aplanatic system. Proceedings of the Royal "
    "Society A 253, 358–379.",
    "Rudin 1992": "Rudin, L., Osher, S. and Fatemi, E. (1992). Nonlinear total variation based "
    "noise removal algorithms. Physica D 60, 259–268.",
    "Zhao 2019": "Zhao, W., Deledalle, C.-A., Denis, L., Maître, H., Nicolas, J.-M. and Tupin, F. "
    "(2019). Ratio-based multitemporal SAR images denoising: RABASAR. IEEE Transactions on "
    "Geoscience and Remote Sensing 57(6), 3552–3565.",
    "Zhu 2008": "Zhu, M. and Chan, T. (2008). An efficient primal-dual hybrid gradient algorithm "
    "for total variation image restoration. UCLA CAM Report 08-34.",
}
AS_MATRIX = "matrix"
#: By its name: each way in which planes help each other, and what it builds on.
_HELPS = {
    "aligned mean": ("motion-compensated averaging of each with its neighbours", "Lucas 1981"),
    "ratio": (
        "the ratio method, which splits each into a shared part and its own changes",
        "Zhao 2019",
    ),
    AS_MATRIX: ("MuLoG", "Deledalle 2017"),
}
#: By each function that a recipe can name: what it did to the image.
_DEEDS = {
    "denoise": "denoised",
    "denoise_phase": "denoised as an interferogram",
    "deblur": "deconvolved",
    "apply": "filtered",
    "add_noise": "given artificial noise",
}
#: By each other function: what its output is.
_PRODUCTS = {
    "copy": "a copy of {}",
    "lost": "a map of where a result departs from {}, in standard deviations of the noise",
    "noise_map": "a map of the noise's standard deviation in {}",
}
#: By each entry of a PSF's summary: the words for it. Any other goes by its name.
_PSF_WORDS = {
    "microscope": "a {} microscope",
    "na": "a numerical aperture of {}",
    "wavelength": "a wavelength of {} nm",
    "excitation": "excitation at {} nm",
    "refractive_index": "a refractive index of {}",
    "pinhole": "a pinhole of {} Airy units",
    "thickness": "a light sheet of {} µm",
    "sample_index": "a specimen's refractive index of {}",
    "depth": "a depth of {} µm",
    "first_slice": "the {} slice first",
    "spacing": "image pixels of {} µm",
    "voxel": "its own pixels of {} µm",
    "shape": "an array of {} values",
    "standard_deviations": "a standard deviation of {} pixels",
}
#: The noise of further channels is left to the record.
_MOST_CHANNELS = 6


def references(of_prior: Sequence[str], record: Record) -> list[str]:
    """What to cite. The first is the software."""
    if _has_own_variation(record):
        of_prior = ["Rudin 1992", *["Lefkimmiatis 2015"] * (record["ndim"] == 3)]
    keys = [*of_prior, *(_HELPS[name][1] for name in record["helped_by"])]
    keys += ["Kemao 2007"] * (record["function"] == "denoise_phase")
    keys += ["Davies 2001"] * _is_tested(record)
    optics = [one for one in record.get("psf", ()) if one and "na" in one]
    keys += sorted({"Gibson 1992" if "sample_index" in one else "Richards 1959" for one in optics})
    return [software(record["release"]), *(LITERATURE[key] for key in keys)]


def software(release: str) -> str:
    return (
        "The napari-despeckle contributors. "
        f"napari-despeckle, version {release} (computer software)."
    )


def paragraph(record: Record) -> str:
    notes = [f"Note: {one['finding']}." for one in record["notes"]]
    if record["function"] == "merge_repeats":
        return " ".join(
            [_merging(record), *_nodata(record), *_region(record), *notes, *_cited(record)]
        )
    if record["function"] not in _DEEDS or all(record["is_copied"]):
        return " ".join([_product(record), *notes])
    sentences = [
        _image(record),
        *_copies(record),
        *_noise(record),
        *_series(record),
        *_blur(record),
        *_method(record),
        *_nodata(record),
        *_region(record),
        *notes,
        *_cited(record),
    ]
    return " ".join(sentences)


def _cited(record: Record) -> list[str]:
    return ["Please cite:", *(f"[{k}] {text}" for k, text in enumerate(record["references"], 1))]


def _merging(record: Record) -> str:
    name = record.get("source")
    return (
        f"In the image{f' {name}' if name else ''}, of shape {_number(record['shape'])}, every "
        f"{record['repeats']} scans along axis {_axis(record, record['axis'])} were merged into "
        f"one with napari-despeckle {record['release']}. They were aligned to the first by a "
        "translation, a rotation and an axial shift that varies across the scan, then resampled "
        "linearly and averaged."
    )


def noise_in_short(record: Record) -> str:
    """For a cell of a table. It is empty if the method takes no account of the noise."""
    layout = "{}: {}" if record.get("channel_names") else "channel {}: {}"
    return _by_channel(record, record.get("noise_in_words", ()), layout)


def _is_tested(record: Record) -> bool:
    return record["function"] == "denoise" and AS_MATRIX not in record["helped_by"]


def _has_own_variation(record: Record) -> bool:
    """Deconvolution and MuLoG do not solve their total variation as `denoise` does."""
    is_own = record["function"] != "denoise_phase" and not _is_tested(record)
    return record.get("quality") == "fast" and is_own


def _axis(record: Record, axis: int) -> str:
    """By its name if it has one."""
    names = record["axis_names"]
    return names[axis] if names else str(axis % len(record["shape"]))


def _channel(record: Record, index: int) -> str:
    names = record.get("channel_names", ())
    return names[index] if index < len(names) and names[index] else str(index)


def _listed(words: Sequence[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def _number(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " × ".join(map(_number, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _part(record: Record) -> str:
    return "plane" if record["ndim"] == 2 else "volume"


def _channels(record: Record) -> int:
    axis = record["channel_axis"]
    return 1 if axis is None else int(record["shape"][axis])


def _parts(record: Record) -> int:
    """How many planes or volumes it has, in all channels."""
    pixels = math.prod(record["shape"][axis] for axis in record["spatial_axes"])
    return int(math.prod(record["shape"]) // pixels)


def _by_channel(
    record: Record, texts: Sequence[str | None], layout: str = "in channel {}, {}"
) -> str:
    """`texts` has None for a channel of which there is nothing to say."""
    known = {k: text for k, text in enumerate(texts) if text}
    if not known:
        return ""
    unseen = _channels(record) - len(texts)
    if len(set(known.values())) == 1 and not unseen:
        return next(iter(known.values()))
    shown = list(known.items())[:_MOST_CHANNELS]
    listed = "; ".join(layout.format(_channel(record, k), text) for k, text in shown)
    more = len(known) - len(shown) + unseen
    return listed + f"; and so on for {more} more" * bool(more)


def _product(record: Record) -> str:
    function = "copy" if record["function"] in _DEEDS else record["function"]
    kind = _PRODUCTS.get(function, f"the {function} layer of {{}}")
    return (
        f"This image, of shape {_number(record['shape'])}, was saved by napari-despeckle "
        f"{record['release']}. It is {kind.format(record.get('source') or 'another image')}."
    )


def _image(record: Record) -> str:
    name, channel = record.get("source"), record["channel_axis"]
    spatial = _listed([_axis(record, axis) for axis in record["spatial_axes"]])
    text = (
        f"The image{f' {name}' if name else ''}, of shape {_number(record['shape'])}, was "
        f"{_DEEDS[record['function']]} with napari-despeckle {record['release']}, "
        f"in {record['ndim']}-D along axes {spatial}"
    )
    if len(set(record.get("spacing", ()))) > 1:
        ratio = " : ".join(f"{step:g}" for step in record["spacing"])
        text += f", with a pixel spacing in the ratio {ratio}"
    return text + ("." if channel is None else f", with channels on axis {_axis(record, channel)}.")


def _copies(record: Record) -> list[str]:
    names = [_channel(record, k) for k, is_copied in enumerate(record["is_copied"]) if is_copied]
    if len(names) > 1:
        return [f"Channels {_listed(names)} were copied unchanged."]
    return [f"Channel {name} was copied unchanged." for name in names]


def _noise(record: Record) -> list[str]:
    found = record["noise_in_words"]
    if not (listed := _by_channel(record, found)):
        return []
    if record["function"] == "add_noise":
        return [f"The noise that was added: {listed}."]
    estimated = [one for one, text in zip(record["noise_is_estimated"], found, strict=True) if text]
    if not any(estimated):
        return [f"The noise was given as: {listed}."]
    scope = "" if all(estimated) else ", where it was not given"
    if _parts(record) == _channels(record):
        return [f"The noise was estimated from the image itself{scope}: {listed}."]
    return [
        f"The noise was estimated separately for each {_part(record)}{scope}.",
        f"The typical estimate was: {listed}.",
    ]


def _series(record: Record) -> list[str]:
    if AS_MATRIX in record["helped_by"]:
        return ["The elements of each polarimetric matrix were restored together, by MuLoG."]
    part, axis = _part(record), record.get("joint_axis")
    if axis is None:
        is_said = _parts(record) > 1 and record["function"] != "add_noise"
        return [f"Each {part} was restored separately."] * is_said
    along = f"The {part}s along axis {_axis(record, axis)}"
    if record.get("is_series_of_files"):
        along = f"The {record['shape'][axis]} images of the series"
    if not record["helped_by"]:
        return [
            f"{along} were to be restored together wherever they were alike, but they did not "
            "appear to be alike."
        ]
    ways = " or by ".join(_HELPS[name][0] for name in record["helped_by"])
    return [f"{along} were restored together, by {ways}."]


def _blur(record: Record) -> list[str]:
    copied = {k for k, is_copied in enumerate(record["is_copied"]) if is_copied}
    each = [one and _psf(one) for one in record.get("psf", ())]
    if len(each) > 1:
        each = [None if k in copied else text for k, text in enumerate(each)]
    listed = _by_channel(record, each)
    if record["function"] == "add_noise":
        return [f"The image was first blurred by: {listed}."] * bool(listed)
    return [f"The point spread function was given by: {listed}."] * bool(listed)


def _psf(summary: Mapping[str, Any]) -> str:
    names = [*(name for name in _PSF_WORDS if name in summary), *summary]
    words = (
        _PSF_WORDS.get(name, f"{name} {{}}").format(_number(summary[name]))
        for name in dict.fromkeys(names)
    )
    return _listed([text.replace("_", " ") for text in words])


def _phase(record: Record) -> list[str]:
    images = record.get("interferogram_of")
    made = (
        f"The interferogram was formed from the bands {_listed(images or ())}, and their coherence "
        "was estimated over about 50 pixels, with the restored phase taken out."
    )
    return [
        *[made] * bool(images),
        "Its fringes were found by windowed Fourier filtering, and the remainder was denoised by "
        f"{record['method']} (quality {record['quality']}), at strength {record['strength']:g}.",
    ]


def _method(record: Record) -> list[str]:
    if record["function"] == "denoise_phase":
        return _phase(record)
    if record["function"] in ("denoise", "deblur"):
        return _prior(record)
    each = (
        ", ".join(f"{name} = {_number(value)}" for name, value in one.items())
        for one in record["parameters"]
    )
    listed = _by_channel(record, [*each])
    if record["function"] == "add_noise":
        return [f"The noise was generated with: {listed}."]
    scope = "A typical plane had" if _parts(record) > _channels(record) else "It ran with"
    return [f"The method was {record['method']}.", *[f"{scope}: {listed}."] * bool(listed)]


def _prior(record: Record) -> list[str]:
    chosen = f"quality {record['quality']}" if record["quality"] else f"function {record['prior']}"
    method = "total variation" if _has_own_variation(record) else record["method"]
    sentences = [f"The prior was {method} ({chosen}), at strength {record['strength']:g}."]
    if _is_tested(record):
        sentences.append(
            "The removed signal was tested against the noise model, and any blobs and lines that "
            "noise could not explain were added back."
        )
    if record.get("destripe"):
        sentences.append("The offsets of whole rows and columns were removed first.")
    if record.get("despike"):
        sentences.append("Hot and dead pixels were replaced by the median of their neighbours.")
    return sentences


def _region(record: Record) -> list[str]:
    region = record.get("region")
    return [f"The work was limited to {region}, and the rest was left as it was."] * bool(region)


def _nodata(record: Record) -> list[str]:
    nodata = record["nodata"]
    return [] if nodata is None else [f"Pixels of the value {nodata:g} were left out."]
