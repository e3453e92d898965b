"""The command's options and help. So that it comes at once, nothing here imports numba or dask.

Only `apply` must, for its options come from the catalogue.
"""

from argparse import (
    ArgumentParser,
    BooleanOptionalAction,
    Namespace,
    RawDescriptionHelpFormatter,
)
from pathlib import Path
from typing import Any

from .._version import __version__
from ..files.casting import DTYPES
from ..files.choosing import written_suffixes
from ..files.declaration import COMPRESSIONS
from ..files.formats import COG_WORD
from ..jobs.regions import LIMITED
from ..jobs.settings import FUNCTIONS, number_or_name, numbers
from ..noise.domains import DOMAINS
from ..noise.kinds import KINDS, NUMBERS
from ..noise.models import MODEL_NUMBERS, NAMES
from ..numerics.blur.optics import FIRST_SLICES

PSF_FORMS = "gaussian:SIGMA, gaussian:SIGMA,SIGMA_Z, disk:RADIUS, motion:LENGTH,DEGREES, or a file"
DEBLUR_PSF_FORMS = (
    "auto, widefield:NA,NM,INDEX, confocal:NA,NM,INDEX[,LASER_NM[,PINHOLE]], "
    "spinning_disk: as confocal, two_photon:NA,LASER_NM,INDEX, light_sheet:NA,NM,INDEX,THICKNESS, "
    f"beads:FILE, {PSF_FORMS}"
)
_EPILOG = """examples:
  despeckle denoise scene.tif clean.tif
  despeckle denoise "scans/*.tif" cleaned/ --recipe tuned.json
  despeckle denoise stack.ome.tif stack.ome.zarr --ndim 3
  despeckle denoise slides/ cleaned/ --series all --resume --report cleaned/report.csv
  despeckle describe clean.tif
  despeckle denoise dates/ cleaned/ --joint-axis files --quality best
  despeckle deblur photo.png sharp.png --psf gaussian:1.5
  despeckle deblur stack.ome.tif sharp.ome.tif --psf widefield:1.4,520,1.515 --ndim 3
  despeckle apply in.npy out.npy --model rof --solver primal_dual --weight 20
  despeckle metrics clean.tif --noisy scene.tif
  despeckle lost scene.tif lost.tif --result clean.tif
  despeckle regions movie.tif --labels cells.tif > traces.csv
  despeckle reproduce huang 1 cameraman.png

exit codes: 0 all done, 1 a file failed, 2 wrong usage, 130 interrupted"""


def parse(arguments: list[str]) -> Namespace:
    parser = ArgumentParser(
        prog="despeckle",
        description="Remove speckle, noise and blur from TIFF, GeoTIFF, Zarr, NetCDF, HDF5,\n"
        "DICOM, NIfTI, MRC, ENVI, VRT, SNAP, PolSARpro, NPY, PNG, JPEG and BMP files.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add_settings) in COMMANDS.items():
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name not in arguments[:1]:
            continue
        sub.add_argument("--json", action="store_true", help="print the results as JSON")
        if name == "reproduce":
            _add_reproduce(sub)
        elif add_settings:
            _add_input(sub)
            if (function := name.replace("-", "_")) in FUNCTIONS:
                _add_output(sub)
            group = sub.add_argument_group("settings")
            if function in FUNCTIONS:
                _add_declared(group, function)
            if function in LIMITED:
                _add_region(group)
            add_settings(group)
    if "--nodata" in arguments[:-1]:  # argparse would take -3.4e38 for an option
        at = arguments.index("--nodata")
        arguments[at : at + 2] = ["=".join(arguments[at : at + 2])]
    return parser.parse_args(arguments)


def _add_input(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="IN", help="image files, folders of them, or quoted patterns")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add = parser.add_argument_group("input").add_argument
    add("--axes", help="one letter per axis, such as ZCYX, if the file's axes are missing or wrong")
    add(
        "--nodata",
        type=float,
        help="the value that marks missing pixels, which are left unchanged (default: the file's)",
    )
    add(
        "--series",
        type=number_or_name,
        metavar="N",
        help="if a file holds several images: the number or name of one, or 'all' for each of them",
    )


def _add_output(parser: ArgumentParser) -> None:
    parser.add_argument(
        "output",
        metavar="OUT",
        help="a folder, or a file whose extension is one of those listed under --format",
    )
    add = parser.add_argument_group("output").add_argument
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add(
        "--resume",
        action="store_true",
        help="skip each image whose output was already made from it with these settings",
    )
    add("--report", type=Path, metavar="FILE", help="write a CSV file with a row for each image")
    formats = [suffix[1:] for suffix in written_suffixes()]
    add(
        "--format",
        choices=[*formats, COG_WORD],
        help="the format of the files written to an output folder (default: that of each input). "
        f"'{COG_WORD}' is a cloud-optimised GeoTIFF, and may also be given for one .tif file",
    )
    add(
        "--dtype",
        choices=("same", *DTYPES),
        help="the pixel type to save. For integer types, values are rounded and clipped (default: "
        "float32, or integers for PNG and JPEG)",
    )
    add(
        "--compression",
        choices=COMPRESSIONS,
        help="how to compress the output. All choices are lossless, and most programs read deflate "
        "(default: the format's usual one)",
    )
    add(
        "--bands",
        type=lambda text: [number_or_name(word.strip()) for word in text.split(",")],
        metavar="A,B",
        help="the channels or bands to process, by name or by number (the first is 1). The others "
        "are copied unchanged (default: all except masks and bands without noise)",
    )
    add(
        "--zarr-format",
        type=int,
        choices=(2, 3),
        help="the Zarr version to write (default: the input's, or 3)",
    )
    add(
        "--recipe",
        type=Path,
        metavar="FILE",
        help="use the settings saved in this file. Options on the command line override them",
    )
    add(
        "--save-recipe",
        type=Path,
        metavar="FILE",
        help="save the settings of this run, for use with --recipe",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the dask cluster at this address. Its workers must see the same files",
    )


def _add_declared(group: Any, function: str) -> None:
    """No option has a default of its own, so that one left out yields to --recipe."""
    for name, (default, option) in FUNCTIONS[function].declared().items():
        flag, text = f"--{name.replace('_', '-')}", option.help.replace("%", "%%")
        if option.parse is bool:
            group.add_argument(flag, action=BooleanOptionalAction, help=text)
        else:
            text += "" if default is None else f" (default: {default})"
            details = {"choices": option.choices, "metavar": option.metavar}
            group.add_argument(flag, type=option.parse, help=text, **details)


def _add_region(group: Any) -> None:
    group.add_argument(
        "--region",
        metavar="FILE",
        help="work only where this mask is not 0, or give 'all' to work everywhere (default: in "
        "the 2-D regions that an ultrasound DICOM declares, and otherwise everywhere)",
    )


def _add_noise_model(group: Any) -> None:
    add = group.add_argument
    add(
        "--noise",
        choices=NAMES,
        help="the kind of noise. Its level is estimated unless you give it (default: auto)",
    )
    for name, (_, meaning) in MODEL_NUMBERS.items():
        kind = numbers if name == "correlation" else float
        add(f"--{name}", type=kind, metavar="N", help=meaning.replace("%", "%%"))


def _add_denoise(group: Any) -> None:
    group.add_argument(
        "--phase",
        action="store_true",
        help="denoise a radar interferogram, given as complex pixels or as a wrapped phase. If a "
        "file holds two complex images, their phase and coherence are written",
    )
    _add_noise_model(group)


def _add_blur(group: Any) -> None:
    group.add_argument(
        "--psf",
        action="append",
        help="the point spread function, given once for all channels or once for each: "
        f"{DEBLUR_PSF_FORMS}. NA is the numerical aperture, NM the emission wavelength, and INDEX "
        "the immersion's refractive index. Optics that you leave out are read from the file. The "
        "sizes of the simple shapes are in pixels",
    )
    add = group.add_argument
    add(
        "--sample-index",
        type=float,
        metavar="N",
        help="the specimen's refractive index: 1.33 for water",
    )
    add(
        "--depth",
        type=float,
        metavar="UM",
        help="the distance from the coverslip to the middle slice, in micrometres",
    )
    add(
        "--first-slice",
        choices=FIRST_SLICES,
        help="whether the stack starts nearest the coverslip (shallowest) or farthest from it",
    )
    _add_noise_model(group)


def _add_family(group: Any) -> None:
    group.add_argument(
        "--noise", choices=NAMES, default="auto", help="the kind of noise, if you know it"
    )


def _add_catalogue(group: Any) -> None:
    from ..catalogue.registry import ENTRIES, parameters

    add = group.add_argument
    add("--model", help="the model to run: see `despeckle methods`")
    add(
        "--solver",
        help="the solver to run it with: `despeckle methods` lists each solver and its options",
    )
    add("--max-iter", type=int, metavar="N", help="the maximum number of iterations")
    add("--tol", type=float, metavar="N", help="the stopping threshold; 0 runs all iterations")
    add(
        "--data-range",
        type=float,
        metavar="N",
        help="the pixel value that stands for white, such as 255 for an 8-bit image",
    )
    add("--psf", action="append", help=f"the blur, for models that can deblur: {PSF_FORMS}")
    for name, parameter in sorted(parameters().items()):
        flag, kind = f"--{name.replace('_', '-')}", parameter.kind
        models = dict.fromkeys(
            e.model.name for e in ENTRIES for p in e.parameters if p.name == name
        )
        meaning = f"for {', '.join(models)}" + (
            f": {parameter.description}" if len(models) == 1 else ""
        )
        meaning = meaning.replace("%", "%%")
        if kind is bool:
            add(flag, action=BooleanOptionalAction, help=meaning)
        else:
            add(flag, type=kind, metavar="NAME" if kind is str else "N", help=meaning)


def _add_kinds(group: Any) -> None:
    add = group.add_argument
    kinds = (" --".join([name, *kind.arguments]) for name, kind in KINDS.items())
    add("--noise", choices=KINDS, metavar="KIND", help=f"{', '.join(kinds)} (default: speckle)")
    add(
        "--domain",
        choices=DOMAINS,
        help="what the pixel values are, for speckle (default: intensity)",
    )
    for name, (_, _, meaning) in NUMBERS.items():
        add(f"--{name}", type=float, metavar="N", help=meaning.replace("%", "%%"))
    add("--psf", action="append", help=f"blur first: {PSF_FORMS}")


def _add_metrics(group: Any) -> None:
    from ..jobs.figures import ADDITIVE

    add = group.add_argument
    add("--reference", type=Path, metavar="FILE", help="the clean image, for PSNR and SSIM")
    add("--noisy", type=Path, metavar="FILE", help="the image before denoising")
    add(
        "--peak",
        type=float,
        help="the brightest possible value, for PSNR and SSIM (default: the reference's maximum)",
    )
    domains = ("auto", *DOMAINS, ADDITIVE)
    add(
        "--domain",
        choices=domains,
        default="auto",
        help="what the pixel values are, which the equivalent number of looks depends on",
    )


def _add_lost(group: Any) -> None:
    add = group.add_argument
    add("output", metavar="OUT", help="a file for the map, in standard deviations of the noise")
    add("--result", type=Path, metavar="FILE", required=True, help="the denoised version of IN")
    add(
        "--ndim",
        type=int,
        choices=(2, 3),
        default=2,
        help="use 3 to also check across the slices of a z-stack",
    )
    add("--overwrite", action="store_true", help="replace the output if it exists")
    _add_noise_model(group)


def _add_regions(group: Any) -> None:
    text = "a label image, in which each object has its own number and the background is 0"
    group.add_argument("--labels", type=Path, metavar="FILE", required=True, help=text)
    _add_noise_model(group)


def _add_describe(group: Any) -> None:
    text = "describe what this recipe would do to IN, instead of how IN was made"
    group.add_argument("--recipe", type=Path, metavar="FILE", help=text)


def _add_reproduce(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paper",
        nargs="?",
        metavar="PAPER",
        help="the paper to repeat. Leave it out to list the papers and their tables",
    )
    add("table", nargs="?", type=int, metavar="TABLE", help="the table's number in the paper")
    add("image", nargs="?", type=Path, metavar="IMAGE", help="the clean image")
    add("--picture", help="which of the paper's pictures IMAGE is (default: from its name)")
    add("--case", help="only the rows with this entry under Case, such as '3 looks'")
    add(
        "--seed", type=int, default=0, metavar="N", help="the random seed of the noise (default: 0)"
    )
    add("--report", type=Path, metavar="FILE", help="also write the table as a CSV file")
    add("--overwrite", action="store_true", help="replace the report if it exists")
    add("-q", "--quiet", action="store_true", help="show no progress")


#: What each does, and what adds its own settings.
COMMANDS = {
    "denoise": ("find the noise and remove it", _add_denoise),
    "deblur": ("remove blur (deconvolution)", _add_blur),
    "apply": ("run a classic filter, or one of the papers' methods", _add_catalogue),
    "merge-repeats": ("align repeated scans of one place, and average them", lambda _: None),
    "estimate": ("report the kind and level of noise in each channel", _add_family),
    "add-noise": ("add artificial noise to a clean image", _add_kinds),
    "metrics": ("measure the quality of images", _add_metrics),
    "lost": ("map where denoising may have removed real detail", _add_lost),
    "regions": ("print the intensity of each labelled object, with its error", _add_regions),
    "describe": ("print how an output was made, as a paragraph for a paper", _add_describe),
    "reproduce": ("repeat a table of one of the five papers, beside its published figures", None),
    "methods": ("list the models and solvers of `apply`", None),
}
