"""The public functions. Each checks its arguments, and imports numba only when it needs it."""

import inspect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ._checks import callback, choice, number
from ._notes import collected, note
from ._types import Array, Progress
from .jobs import blind
from .jobs.blurs import AUTO, OPTICS, check_has_spacing
from .jobs.datasets import phases_among, taking_datasets
from .jobs.estimated_psf import EstimatedPsf
from .jobs.lost import lost_in
from .jobs.phase import check_is_no_phase, restored_interferogram
from .jobs.regions import limited
from .jobs.settings import (
    AddNoise,
    Apply,
    Deblur,
    Denoise,
    DenoisePhase,
    MergeRepeats,
    NoiseMap,
    check_ndim,
)
from .noise.estimation.survey import survey
from .noise.models import NAMES, NoiseModel, check_spec
from .numerics.blur.optics import USUAL_THICKNESS, Optics, check_spacing
from .numerics.blur.support import resampled
from .numerics.loop import Result
from .stacks.containers import is_lazy, names_of, rewrap, unwrap
from .stacks.holes import Pixels, check_nodata
from .stacks.matrices import as_elements, as_matrices
from .stacks.run import Stack
from .stacks.sample import sample_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .catalogue.entry import Method
    from .jobs.plan import Plan
    from .restore.priors.registry import GaussianDenoiser


@taking_datasets()
def denoise(
    image: Any,
    *,
    noise: "str | NoiseModel | Sequence[NoiseModel]" = "auto",
    quality: str = "fast",
    strength: float = 1.0,
    channel_axis: int | str | None = "auto",
    ndim: int = 2,
    spacing: "Sequence[float] | None" = None,
    nodata: float | None = None,
    progress: Progress | None = None,
    joint_axis: int | str | None = None,
    despike: bool = False,
    destripe: bool = False,
    prior: "GaussianDenoiser | None" = None,
    region: Any = None,
) -> Any:
    """Remove speckle, Gaussian, Poisson or mixed noise, without being told which or how much.

    The kind and level of the noise are estimated from the image. The default method then minimises
    the noise's negative log-likelihood plus a total variation that follows the local edges. Its
    weight and its number of primal-dual iterations are chosen from the noise.

    Parameters
    ----------
    image : array
        A NumPy, masked, dask, zarr or xarray array. Complex pixels are read as amplitudes. In an
        xarray Dataset, each noisy image is denoised, and the other variables are copied.
    noise : str, noise model, or one model per channel
        "auto" estimates both the kind of noise and its level. If you know the kind, name it:
        "gaussian", "speckle", "intensity", "amplitude", "db", "poisson", "mixed" or "ultrasound".
        The level is then estimated for each plane, and may vary across it. A model such as
        ``Gaussian(10)`` sets the noise for every pixel of every plane.
    quality : "fast", "best" or "patches"
        "fast" uses total variation. "best" uses a small pretrained network, which keeps more
        detail. "patches" filters groups of similar patches together. It uses nothing learned, is
        the slowest, and needs ``ndim=2``.
    strength : float
        How much to smooth. 1 suits the noise that was found, more is smoother, and 0 changes
        nothing.
    channel_axis : int, "auto" or None
        The axis that holds the channels or colours. "auto" uses the last axis, if the image has
        three or more axes and the last has a length of 4 or less.
    ndim : 2 or 3
        2 denoises each plane, and 3 denoises a z-stack as a volume. The last `ndim` axes other than
        the channel axis are the spatial ones.
    spacing : one number per spatial axis, optional
        The pixel or voxel size. Only the ratios between the numbers matter.
    nodata : float, optional
        The value that marks missing pixels. They are left unchanged, as NaN, infinite and masked
        pixels always are.
    progress : callable, optional
        It is called with the fraction done, from 0 to 1. If it raises an error, the work stops.
    joint_axis : int, str or "auto", optional
        An axis or xarray dimension whose planes show the same scene, such as the frames of a movie,
        the dates of a radar series or the colours of a photograph. They are denoised together
        wherever they agree, even if the scene moves, and nothing is shifted in the result. "auto"
        picks the axis that helps most, or none, and never one that may hold different stains. To
        choose between several axes, or to judge one with a length of 4 or less, it reads a few
        planes straight away, even from a dask array.
    despike : bool
        Whether to also remove isolated hot and dead pixels, and cosmic-ray hits. Otherwise they are
        left unchanged.
    destripe : bool
        Whether to also remove stripes along whole rows and columns, such as CMOS cameras leave.
    prior : callable, optional
        Your own denoiser of white Gaussian noise, which is used instead of `quality`. It is called
        as ``prior(values, sigma)`` on one tile at a time, and must return floats of the same shape.
        The values are float32 from 0 to 1, with `ndim` axes and no missing pixels. `sigma` is the
        standard deviation of their noise.
    region : array, optional
        A mask or a label image, in the shape of one plane or of the whole image. The noise is
        estimated and removed only where it is not 0, and the rest is left unchanged.

    Returns
    -------
    array of float32
        The denoised image, in the input's shape and units. For a dask or zarr input it is a lazy
        dask array, which is computed only when you use it.

    Warns
    -----
    UserWarning
        If the noise estimate is unsure. The warning says what to set. For a lazy result, it appears
        when a plane is computed.

    Examples
    --------
    >>> clean = np.kron([[60.0, 120], [180, 90]], np.ones((64, 64)))
    >>> noisy = nd.add_noise(clean, nd.Speckle(looks=4), seed=0)
    >>> nd.metrics.isnr(clean, nd.denoise(noisy), noisy) > 15
    True

    The frames of a movie, which help each other:

    >>> movie = nd.add_noise(np.stack([clean] * 8), nd.Poisson(gain=5), seed=0)
    >>> nd.denoise(movie, joint_axis=0).shape
    (8, 128, 128)
    """
    job, stack = _denoising(locals())
    return stack.filtered(job.filter(stack), progress)


def _denoising(arguments: dict[str, Any]) -> tuple[Denoise, Stack]:
    job = Denoise.from_arguments(arguments)
    check_is_no_phase(arguments["image"])
    stack = Stack.of(arguments["image"], arguments["channel_axis"], arguments["nodata"], job.ndim)
    return job, limited(stack.sparing_overlays(), arguments["region"])


def describe(image: Any, **settings: Any) -> "Plan":
    """Say what `denoise` would do with an image, without doing it.

    It reads only samples of a few planes of each channel, so it is quick on an image of any size.

    Parameters
    ----------
    image : array
    **settings
        Any keyword arguments of `denoise`.

    Returns
    -------
    Plan
        The settings, with each "auto" replaced by what it chooses. ``str(plan)`` is a paragraph for
        a paper's methods section, with the release, the noise, the axes, the method and what to
        cite. ``plan.as_dict()`` has the same facts, ready for JSON. Both include any warnings that
        `denoise` would give, and this function does not raise them.

    Examples
    --------
    >>> movie = nd.add_noise(np.full((8, 128, 128), 100), nd.Gaussian(sigma=10), seed=0)
    >>> record = nd.describe(movie, noise="gaussian", joint_axis="auto").as_dict()
    >>> record["joint_axis"], round(record["noise"][0]["sigma"])
    (0, 10)
    """
    from .jobs.plan import plan_of

    call = inspect.signature(denoise).bind(image, **settings)
    call.apply_defaults()
    callback("progress", call.arguments["progress"])
    with collected() as notes:
        job, stack = _denoising(call.arguments)
    return plan_of(job, stack, notes)


def denoise_covariance(
    matrices: Any,
    *,
    looks: float | None = None,
    quality: str = "fast",
    strength: float = 1.0,
    nodata: float | None = None,
    progress: Progress | None = None,
    prior: "GaussianDenoiser | None" = None,
) -> Any:
    """Remove the speckle from polarimetric or interferometric covariance matrices.

    The method is MuLoG (Deledalle, Denis, Tabti and Tupin, 2017). It runs ADMM on the matrix
    logarithm, and alternates between the Wishart likelihood and one of the methods of `denoise`.

    Parameters
    ----------
    matrices : array of (..., height, width, D, D)
        Hermitian matrices with D of 2 or 3, such as C2, C3 or T3. They may be single-look.
    looks : float, optional
        The equivalent number of looks. It is estimated if you leave it out. The speckle's spatial
        correlation is always estimated.
    quality, strength, progress, prior
        As for `denoise`.
    nodata : float, optional
        A matrix with this value on its diagonal is left unchanged. So is one that is all zeros, or
        that has a NaN, infinite or masked entry.

    Returns
    -------
    array of complex64
        Hermitian, positive matrices with the same mean powers as the input. The result is lazy if
        the input is.

    Examples
    --------
    Single-look matrices from two complex channels, such as VV and VH, have rank one. Restored,
    they are positive:

    >>> k = np.random.default_rng(0).normal(size=(64, 64, 2, 2)) @ [1, 1j]
    >>> c2 = k[..., :, None] * k[..., None, :].conj()
    >>> bool(np.linalg.eigvalsh(nd.denoise_covariance(c2)).min() > 0)
    True
    """
    from .restore.covariance.denoiser import CovarianceDenoiser

    job = Denoise(strength=strength, quality=quality, prior=prior)
    looks = None if looks is None else number("looks", looks, above=0)
    array, nodata = unwrap(matrices, "matrices"), check_nodata(nodata)
    stack = Stack.of(as_elements(array, nodata), None, None)
    along, count = stack.array.ndim - 3, stack.array.shape[-3]
    bands = tuple(range(count))
    filter = CovarianceDenoiser(along, count, bands, looks, job.prior_kind, job.strength, nodata)
    return rewrap(matrices, as_matrices(stack.filtered(filter, progress), array, nodata))


@taking_datasets(phases_among)
def denoise_phase(
    interferogram: Any,
    *,
    quality: str = "fast",
    strength: float = 1.0,
    nodata: float | None = None,
    progress: Progress | None = None,
) -> Any:
    """Remove the noise from the phase of an interferogram, without blurring where it wraps.

    Windowed Fourier filtering (Kemao, 2007) finds the fringes, however dense they are. The
    remainder, such as a step at a fault, is denoised by one of the methods of `denoise`. Where the
    data show no fringes, as on water, the phase stays as it was measured.

    Parameters
    ----------
    interferogram : array
        The complex interferogram, or its wrapped phase in radians. The complex one gives the better
        result, because the phase of bright pixels is more reliable. Each plane of a stack is
        denoised separately.
    quality, strength, nodata, progress
        As for `denoise`.

    Returns
    -------
    array of complex64 or float32
        A complex interferogram or a phase, like the input, and lazy if the input is. Amplitudes are
        unchanged. A phase runs from -pi to pi, or from 0 to 2 pi if the input does.

    Examples
    --------
    >>> fringes = np.exp(0.6j * np.indices((96, 96))[0])
    >>> noisy = fringes + np.random.default_rng(0).normal(size=(96, 96, 2)) @ [1, 1j]
    >>> bool(np.angle(nd.denoise_phase(noisy) / fringes).std() < 0.15)
    True
    """
    job = DenoisePhase(strength, quality)
    unwrap(interferogram, "interferogram")
    stack = Stack.of(interferogram, "auto", nodata)
    if not stack.is_complex:
        return stack.filtered(job.filter(stack), progress)
    planes = restored_interferogram(job, stack.axes.arrange(stack.array), stack.nodata, progress)
    return rewrap(interferogram, stack.axes.restore(planes))


@taking_datasets()
def deblur(
    image: Any,
    psf: Any,
    *,
    noise: "str | NoiseModel | Sequence[NoiseModel]" = "auto",
    strength: float = 1.0,
    channel_axis: int | str | None = "auto",
    ndim: int = 2,
    spacing: "Sequence[float] | None" = None,
    nodata: float | None = None,
    progress: Progress | None = None,
    quality: str = "fast",
    prior: "GaussianDenoiser | None" = None,
    region: Any = None,
) -> Any:
    """Remove blur from a noisy image (deconvolution). You need not know the noise.

    It looks for a sharp image which, when blurred, matches the data. To do so it minimises the
    mismatch, weighted by the noise's variance, plus a total variation, which in 2-D follows the
    local edges. The weight of that is chosen from the noise, the PSF and the image's contrast.

    Parameters
    ----------
    image : array
    psf : array of `ndim` axes, dict, "auto", or a list of arrays with one per channel
        The point spread function (PSF), for example from `optical_psf` or `measured_psf`. Its
        centre is at ``shape // 2``, as in ``scipy.ndimage.convolve``. It is scaled to sum to 1. A
        PSF larger than the image is cropped, if only its faint edges are lost. In a volume, a 2-D
        PSF blurs within each slice only. A dict of all the arguments for `optical_psf`, its
        ``spacing`` included, gives a PSF that changes with depth through a thick stack. "auto" uses
        `estimate_psf`, and reports what it found in a warning.
    strength : float
        How much to smooth. 1 suits the noise that was found, more is smoother, and less is sharper
        and noisier.
    quality : "fast", "best" or "patches"
        "best" and "patches" also apply the method that has that name in `denoise`.
    noise, channel_axis, ndim, spacing, nodata, progress, prior, region
        As for `denoise`.

    Returns
    -------
    array of float32
        As for `denoise`.

    Examples
    --------
    >>> clean = np.kron([[60.0, 120], [180, 90]], np.ones((64, 64)))
    >>> streak = np.ones((1, 9))
    >>> blurred = nd.add_noise(clean, nd.Gaussian(2), psf=streak, seed=0)
    >>> nd.metrics.isnr(clean, nd.deblur(blurred, streak), blurred) > 6
    True
    """
    job = Deblur.from_arguments(locals())
    check_has_spacing(psf)
    stack = limited(Stack.of(image, channel_axis, nodata, job.ndim), region)
    return stack.filtered(job.filter(stack), progress)


def merge_repeats(
    image: Any,
    *,
    axis: int | str | None = None,
    repeats: int | None = None,
    channel_axis: int | str | None = "auto",
    nodata: float | None = None,
    region: Any = None,
    progress: Progress | None = None,
) -> Any:
    """Align repeated scans of one place, such as OCT B-scans, and average them into one.

    Each scan is aligned to the first by a translation, a rotation, and an axial shift that varies
    from column to column. A scan that does not match the others, as after a blink, is left out with
    a warning. The scans are only averaged, so you can pass the result to `denoise`.

    Parameters
    ----------
    image : array
        A NumPy, masked, dask, zarr or xarray array. Depth must increase down its rows. All channels
        of a scan are moved in the same way.
    axis : int or str, optional
        The axis along which the repeats are stacked. By default it is an xarray's time dimension,
        or else the only axis that has several scans.
    repeats : int, optional
        How many consecutive scans were taken at each position. By default, all scans are merged
        into one.
    channel_axis, nodata, region, progress
        As for `denoise`. Missing pixels, and those outside the region, are copied from the first
        scan.

    Returns
    -------
    array of float32
        One scan for each group of repeats. If there is only one group, its axis is dropped. The
        result is lazy if the image is.

    Examples
    --------
    >>> clean = np.kron([[60.0, 120], [180, 90]], np.ones((48, 48)))
    >>> moved = np.stack([clean[k : k + 80, 8:88] for k in (8, 3, 12, 6)])
    >>> scans = nd.add_noise(moved, nd.Ultrasound(20), seed=0)
    >>> nd.metrics.isnr(moved[0], nd.merge_repeats(scans), scans[0]) > 5
    True
    """
    from .jobs.merging import merged, repeats_in

    job = MergeRepeats.from_arguments(locals())
    callback("progress", progress)
    check_is_no_phase(image)
    stack = limited(Stack.of(image, channel_axis, nodata), region)
    return merged(repeats_in(stack, job), progress or (lambda _: None))


def optical_psf(
    spacing: "Sequence[float]",
    *,
    na: float,
    wavelength: float,
    refractive_index: float,
    microscope: str = "widefield",
    excitation: float | None = None,
    pinhole: float = 1.0,
    sample_index: float | None = None,
    depth: float = 0.0,
    first_slice: str = "deepest",
    thickness: float | None = None,
) -> Array:
    """Compute the point spread function (PSF) of a fluorescence microscope from its optics.

    It uses the vectorial model of Richards and Wolf (1959). Deep in a specimen whose refractive
    index differs from that of the immersion medium, it includes spherical aberration, following
    Gibson and Lanni (1992).

    Parameters
    ----------
    spacing : two or three numbers
        The image's pixel or voxel size, in micrometres, with z first. Two numbers give the 2-D PSF
        in the focal plane.
    na : float
        The objective's numerical aperture.
    wavelength : float
        The emission wavelength, in nanometres.
    refractive_index : float
        The refractive index of the immersion medium: 1 for air, 1.33 for water and 1.515 for oil.
    microscope : "widefield", "confocal", "spinning_disk", "two_photon" or "light_sheet"
    excitation : float, optional
        The laser's wavelength, in nanometres. By default it equals `wavelength`. A two-photon PSF
        depends only on the laser's wavelength, and you get a warning if that is too short.
    pinhole : float
        The pinhole's diameter in Airy units, for a confocal or spinning-disk microscope.
    sample_index : float, optional
        The specimen's refractive index, such as 1.33 for water. By default it equals
        `refractive_index`.
    depth : float
        The distance from the coverslip, in micrometres. For a stack, give the depth of its middle.
        For a thick stack, give `deblur` these arguments as a dict instead of the array, so that the
        PSF changes with depth.
    first_slice : "deepest" or "shallowest"
        Whether the stack starts farthest from the coverslip or nearest to it. This matters because
        spherical aberration makes the PSF asymmetric along z.
    thickness : float, optional
        A light sheet's full width at half maximum, in micrometres. If you leave it out, 3 is
        assumed, with a warning.

    Returns
    -------
    array
        The PSF. It is centred on the focus, has an odd length along each axis, and sums to 1. Its
        slices are one step of the stage apart.

    Examples
    --------
    >>> psf = nd.optical_psf((0.2, 0.065, 0.065), na=1.4, wavelength=520, refractive_index=1.515)
    >>> psf.ndim, round(float(psf.sum()), 3)
    (3, 1.0)
    """
    if microscope == "light_sheet" and thickness is None:
        thickness = USUAL_THICKNESS
        note(
            f"no thickness is given, so the light sheet is assumed to be {thickness:g} micrometres "
            "thick. Give the thickness if you know it"
        )
    light = na, wavelength, refractive_index, microscope, excitation, pinhole
    optics = Optics(*light, sample_index, depth, first_slice, thickness)
    optics.note_doubts()
    return optics.psf(spacing)


def measured_psf(
    beads: Any,
    *,
    spacing: "Sequence[float] | None" = None,
    to_spacing: "Sequence[float] | None" = None,
    nodata: float | None = None,
) -> Array:
    """Measure the point spread function (PSF) from an image of beads.

    It finds the isolated beads, subtracts the background, and centres and averages them.

    Parameters
    ----------
    beads : array of two or three axes
        An image of one or more beads, each much smaller than the microscope's resolution.
    spacing, to_spacing : one number per axis, optional
        The voxel size of the beads' image, and that of the image to be deblurred. Give them if they
        differ, and the PSF is resampled.
    nodata : float, optional
        The value that marks missing pixels. They are ignored, as NaN, infinite and masked pixels
        always are. So is the padding around a stack that was deskewed or rotated.

    Returns
    -------
    array
        The PSF. It is centred, has an odd length along each axis, and sums to 1.

    Examples
    --------
    >>> y, x = np.indices((64, 64))
    >>> bead = 100 + 5000 * np.exp(-((y - 20) ** 2 + (x - 41) ** 2) / 8)
    >>> psf = nd.measured_psf(nd.add_noise(bead, nd.Poisson(gain=1), seed=0))
    >>> bool(psf.argmax() == psf.size // 2)
    True
    """
    from .numerics.blur.beads import averaged_beads, check_beads

    beads = check_beads(beads, check_nodata(nodata))
    ndim = beads.ndim
    if spacing is None and to_spacing is not None:
        raise ValueError("to_spacing needs the spacing of the beads' image: give spacing too")
    given = {"spacing": spacing, "to_spacing": spacing if to_spacing is None else to_spacing}
    steps = [check_spacing(name, one) for name, one in given.items() if one is not None]
    if any(len(one) != ndim for one in steps):
        raise ValueError(
            f"spacing and to_spacing must have {ndim} numbers, one for each axis of beads"
        )
    psf = averaged_beads(beads)
    return resampled(psf, steps[0], steps[1]) if steps else psf


def estimate_psf(
    image: Any,
    *,
    spacing: "Sequence[float] | None" = None,
    ndim: int | None = None,
    channel_axis: int | str | None = "auto",
    nodata: float | None = None,
    **known_optics: Any,
) -> Any:
    """Estimate an image's point spread function (PSF) from the image itself.

    If you give no optics, it fits a Gaussian, a disk or a streak to the spectrum of a plane, by
    Whittle's likelihood. If you give some optics, it fits the rest. For a stack, it then chooses
    the depth whose PSF gives the sharpest result. It reads only a sample of a large image.

    Parameters
    ----------
    image : array
    spacing : two or three numbers, optional
        The pixel or voxel size, in micrometres, with z first. It is required if you give optics.
    ndim : 2 or 3, optional
        The number of spatial axes. By default it is the length of `spacing`, or else 2.
    channel_axis, nodata
        As for `denoise`.
    **known_optics
        Any arguments of `optical_psf`.

    Returns
    -------
    array, or a list of one per channel
        The PSF, ready for `deblur`. Its ``description`` says in words what was found. Its
        ``optics`` are the arguments of `optical_psf`, or None if a simple shape was fitted. If no
        blur is found, the PSF is a single point, and `deblur` then only denoises.

    Warns
    -----
    UserWarning
        If the image is already sharp, or shows too little detail to estimate its blur.

    Examples
    --------
    >>> stars = 1000.0 * (np.random.default_rng(0).random((200, 200)) > 0.99)
    >>> trails = nd.add_noise(stars, nd.Gaussian(1), psf=np.ones((11, 1)), seed=0)
    >>> nd.estimate_psf(trails).description
    'a streak of 11.0 pixels at 90 degrees'
    """
    if unknown := set(known_optics) - set(OPTICS):
        raise TypeError(f"{min(unknown)} is not one of the optics, which are {', '.join(OPTICS)}")
    steps = None if spacing is None else check_spacing("spacing", spacing)
    ndim = check_ndim("ndim", len(steps or "yx") if ndim is None else ndim)
    stack = Stack.of(image, channel_axis, nodata, ndim)
    psf, axis, each = {AUTO: True, "spacing": steps, **known_optics}, stack.axes.channel, []
    for channel in range(stack.axes.channels):
        found = blind.blur_in(stack, axis, channel, psf)
        blind.tell(found, "" if axis is None else f"channel {channel + 1}", always=False)
        each.append(EstimatedPsf.of(found))
    return each[0] if axis is None else each


def estimate_noise(image: Any, family: str = "auto", *, nodata: float | None = None) -> NoiseModel:
    """Estimate an image's noise: its kind, its level and its correlation between pixels.

    Parameters
    ----------
    image : array
        For one plane, the result is the model that `denoise` would use. For a stack, up to eight
        planes are pooled. Only a sample of a large image is read.
    family : str
        "auto", or the kind of noise if you know it, named as for the `noise` of `denoise`.
    nodata : float, optional
        The value that marks missing pixels, which are ignored.

    Returns
    -------
    Gaussian, Speckle, Poisson, Mixed or Ultrasound
        The noise model. ``str(model)`` describes it, and ``model.assumed`` says what had to be
        assumed because the image did not show it. An image without any noise gives ``Gaussian(0)``.
        If the level varies across the image, the model has the median level, and `noise_map` shows
        how it varies.

    Examples
    --------
    >>> noisy = nd.add_noise(np.full((256, 256), 100), nd.Gaussian(sigma=10), seed=0)
    >>> round(nd.estimate_noise(noisy, "gaussian").sigma)
    10
    """
    choice("family", family, NAMES)
    stack = Stack.of(image, "auto", nodata)
    found = survey(stack.sample(), check_spec(family, stack.is_complex), 2, stack.instrument)
    if found.doubt:
        note(found.doubt)
    return found.model


@taking_datasets()
def noise_map(
    image: Any,
    noise: "str | NoiseModel | Sequence[NoiseModel]" = "auto",
    *,
    nodata: float | None = None,
) -> Any:
    """Map the standard deviation of the noise at each pixel, as `denoise` estimates it.

    For speckle and photon noise, the map depends on the local brightness. If the level is
    estimated, the map also shows any variation across the image. It is 0 in padding, and missing
    pixels are left unchanged. The arguments are as for `denoise`. The result has the image's shape
    and units, and is lazy if the image is.

    Examples
    --------
    >>> steps = np.kron([[100, 400]], np.ones((64, 64)))
    >>> counts = nd.add_noise(steps, nd.Poisson(gain=1), seed=0)
    >>> nd.noise_map(counts, nd.Poisson(gain=1))[32, [32, 96]].round().tolist()
    [10.0, 20.0]
    """
    stack = Stack.of(image, "auto", nodata)
    return stack.filtered(NoiseMap(noise).filter(stack))


def lost(
    image: Any,
    result: Any,
    *,
    noise: "str | NoiseModel | Sequence[NoiseModel]" = "auto",
    ndim: int = 2,
    nodata: float | None = None,
) -> Any:
    """Map where denoising may have removed real detail.

    The map shows where a result differs from the original by more than noise can explain. The
    difference between the two is averaged over blobs of many sizes and along lines at every angle.
    Each pixel gets the most significant of those averages, as a number of standard deviations. If
    only noise was removed, under 0.2% of the pixels exceed 4.5.

    Parameters
    ----------
    image : array
        The original, noisy image.
    result : array of the same shape
        The denoised image, made by any program, in the same units.
    noise, ndim, nodata
        As for `denoise`. `noise` describes `image`.

    Returns
    -------
    array of float32
        The map is positive where the result is too dark, and negative where it is too bright. It is
        lazy if either input is. Pixels that are missing in `image` are left unchanged, and those
        that are missing only in `result` are NaN.

    Examples
    --------
    >>> scene = np.full((96, 96), 100.0)
    >>> scene[40:48, 40:48] += 12
    >>> noisy = nd.add_noise(scene, nd.Gaussian(10), seed=0)
    >>> erased = nd.lost(noisy, np.full((96, 96), 100))
    >>> bool(erased[44, 44] > 4.5), bool(abs(erased[10, 10]) > 4.5)
    (True, False)
    """
    ndim = check_ndim("ndim", ndim)
    stack = Stack.of(image, "auto", nodata, ndim)
    if names_of(image) and set(names_of(image)) == set(names_of(result)):
        result = result.transpose(*names_of(image))
    if (shape := unwrap(result, "result").shape) != stack.array.shape:
        raise ValueError(f"result must have the shape of image, {stack.array.shape}, not {shape}")
    return stack.wrapped(lost_in(stack, Stack.of(result, None, nodata).array, noise))


@taking_datasets()
def add_noise(
    image: Any,
    noise: "NoiseModel | Sequence[NoiseModel]",
    *,
    seed: int | None = None,
    psf: Any = None,
    channel_axis: int | str | None = "auto",
    nodata: float | None = None,
    progress: Progress | None = None,
) -> Any:
    """Add artificial noise to an image, from one noise model or from one per channel.

    The result is float32, is not clipped, and is lazy if the image is. Each plane gets independent
    noise. The same `seed` gives the same pixels, however the image is chunked. If you give a `psf`,
    as for `deblur`, the image is blurred first, with reflecting borders. The other arguments are as
    for `denoise`.

    Examples
    --------
    >>> noisy = nd.add_noise(np.ones((256, 256)), nd.Speckle(looks=4), seed=0)
    >>> round(float(noisy.var()), 2)
    0.25
    """
    stack = Stack.of(image, channel_axis, nodata)
    return stack.filtered(AddNoise(noise, psf, seed).filter(stack), progress)


def solve(
    image: Any,
    model: str,
    solver: str,
    *,
    max_iter: int | None = None,
    tol: float | None = None,
    data_range: float | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> Result:
    """Run a classic filter or one of the papers' methods on one plane.

    Parameters
    ----------
    image : 2-D array
    model, solver : str
        The method to run. `methods` lists the pairs.
    max_iter : int, optional
        The maximum number of iterations.
    tol : float, optional
        The solver's stopping threshold. For "primal_dual", it is the duality gap as a fraction of
        the energy. With 0, exactly `max_iter` iterations are run.
    data_range : float, optional
        The pixel value that stands for white, such as 255 for an 8-bit image. The image is scaled
        so that this is the top of the range that the method's paper assumes. Models that assume no
        range ignore it.
    progress : callable, optional
        It is called with the fraction done, from 0 to 1. If it raises an error, the work stops.
    **parameters
        The parameters of the model and the solver. Any that you leave out are chosen from the
        image's noise.

    Raises
    ------
    ValueError
        If the solver diverges. The message names the parameter to change.

    Examples
    --------
    >>> noisy = nd.add_noise(np.full((64, 64), 100), nd.Gaussian(20), seed=0)
    >>> result = nd.solve(noisy, "rof", "primal_dual", weight=20)
    >>> result.converged, result.parameters["weight"]
    (True, 20.0)
    """
    from .catalogue.registry import find
    from .catalogue.request import Request

    request = Request.of(find(model, solver), max_iter, tol, data_range, **parameters)
    callback("progress", progress)
    stack = Stack.of(image, None, None)
    plane = stack.array
    if plane.ndim != 2:
        raise ValueError(
            f"image must be one 2-D plane, not {plane.shape}: for a stack, use `apply`"
        )
    request.check_fits(plane.shape)
    plane = plane.compute() if is_lazy(plane) else plane
    pixels = Pixels.read(plane, stack.nodata)
    result = request.resolve(partial(sample_of, plane, stack.nodata)).solve(
        pixels.values, pixels.valid, progress
    )
    return replace(result, image=stack.wrapped(pixels.fill(result.image)))


@taking_datasets()
def apply(
    image: Any,
    model: str,
    solver: str,
    *,
    channel_axis: int | str | None = "auto",
    nodata: float | None = None,
    domain: str | None = None,
    region: Any = None,
    **options: Any,
) -> Any:
    """Run a classic filter or one of the papers' methods on every plane and channel.

    `image`, `channel_axis`, `nodata`, `region` and the result are as for `denoise`, and `options`
    are the keyword arguments of `solve`. Automatic parameters are chosen for each plane separately.

    Without a `domain`, the method runs on the pixels as they are, as in its paper. For real radar
    data, set `domain` to what the pixels are: "intensity", "amplitude", "db" or "auto". They are
    then converted to suit the method, bright point targets are kept, and the result has the input's
    domain and mean intensity. If "auto" finds no speckle, the pixels are used as they are.

    A plane of up to 1152 x 1152 pixels gives the same result as `solve`. A larger one is processed
    in overlapping tiles. They all run the same number of iterations, which is found by a trial run
    on a sample of the plane.

    Examples
    --------
    >>> dates = nd.add_noise(np.ones((3, 64, 64)), nd.Speckle(4, "amplitude"), seed=0)
    >>> nd.apply(dates, "classic", "lee", window=7, domain="amplitude").shape
    (3, 64, 64)
    """
    progress = options.pop("progress", None)
    stack = limited(Stack.of(image, channel_axis, nodata), region)
    return stack.filtered(Apply(model, solver, options, domain).filter(stack), progress)


def methods() -> "list[Method]":
    """List the methods that `solve` and `apply` can run.

    Each entry has a `.model`, a `.solver` and its `.parameters`.

    Examples
    --------
    >>> [method.solver for method in nd.methods() if method.model == "aa2"]
    ['time_marching', 'rhpm1', 'rhpm2', 'split_bregman']
    """
    from .catalogue.registry import ENTRIES

    return [entry.public() for entry in ENTRIES]
