"""The public functions. Each checks its arguments, and imports numba only when it needs it."""

import inspect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ._checks import callback, choice, number
from ._notes import collected, note
from ._types import Array, Progress
from .jobs import blind
from .jobs.blurs import AUTO, OPTICS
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

    Minimises the noise's negative log-likelihood plus a total variation that follows the local
    edges. The weight and the number of primal-dual iterations follow from the noise.

    Parameters
    ----------
    image : array
        NumPy, masked, dask, zarr or xarray. Complex pixels are read as amplitudes. Of an xarray
        Dataset, each noisy picture is denoised, and the other variables are copied.
    noise : str, noise model, or one model per channel
        "auto", or a family whose numbers are estimated for each plane: "gaussian", "speckle",
        "intensity", "amplitude", "db", "poisson", "mixed" or "ultrasound". An estimated level
        follows the image where that shows it to vary. A model holds everywhere, in all planes.
    quality : "fast", "best" or "patches"
        "fast" is that minimisation. "best" puts a small network in its place, which keeps more
        detail. "patches" filters groups of similar patches together, with no learned prior, and
        is the slowest. It needs ``ndim=2``.
    strength : float
        1 is the automatic choice, more is smoother, and 0 changes nothing.
    channel_axis : int, "auto" or None
        "auto" takes the last of three or more axes if it has at most 4 entries.
    ndim : 2 or 3
        The last `ndim` axes besides the channel are spatial. The others count planes or volumes.
    spacing : one number per spatial axis, optional
        The pixel's or voxel's size. Only the ratio matters.
    nodata : float, optional
        Pixels of this value are left alone, as NaN, infinite and masked ones always are.
    progress : callable, optional
        Called with a fraction from 0 to 1. If it raises, the work stops.
    joint_axis : int, str or "auto", optional
        An axis, or an xarray dimension, whose planes show one scene: dates, frames or colours.
        Neighbours help each other wherever they agree, even if the scene moves, and each comes
        back where it was. "auto" takes the axis that helps most, or none. It never takes an axis
        that may hold different stains. To choose between several axes, or on one of up to 4
        entries, it reads a few planes at once.
    despike : bool
        Whether to remove lone hot and dead pixels too, and the hits of cosmic rays. If not, they
        are kept as they are.
    destripe : bool
        Whether to remove the offsets of whole rows and columns too, as CMOS cameras leave them.
    prior : callable, optional
        Your own denoiser of white Gaussian noise, in place of `quality`. It is called as
        ``prior(values, sigma)`` on one tile at a time, and returns floats of the same shape. The
        values are float32 from 0 to 1, with `ndim` axes and no holes. `sigma` is the standard
        deviation of their noise.
    region : array, optional
        A mask or a label image, in the shape of one plane or of the image. The noise is estimated
        and removed only where it is not 0, and the rest comes back as it was.

    Returns
    -------
    array of float32
        In the input's shape and units. For a dask or zarr input, a dask array of which nothing
        has been read yet.

    Warns
    -----
    UserWarning
        If the noise estimate is unsure, with what to set. For lazy input, that comes when a plane
        is computed.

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
        Those of `denoise`.

    Returns
    -------
    Plan
        It has every "auto" resolved. ``str(plan)`` is a paragraph for a paper's methods, with the
        release, the noise, the axes, the method and what to cite. ``plan.as_dict()`` has the same
        as data for JSON. What `denoise` would warn of is in both, and raises no warning here.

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

    It is MuLoG (Deledalle, Denis, Tabti and Tupin, 2017): ADMM on the matrix logarithm, between
    Wishart's likelihood and a prior of `denoise`.

    Parameters
    ----------
    matrices : array of (..., height, width, D, D)
        Hermitian, with D of 2 or 3, such as C2, C3 or T3. They may be of a single look.
    looks : float, optional
        The equivalent number of looks. It is estimated if not given, as the correlation always is.
    quality : "fast", "best" or "patches"
    strength, progress, prior
        As for `denoise`.
    nodata : float, optional
        A matrix with this on its diagonal is left alone, as is one that is all zeros, or that has
        a NaN, infinite or masked entry.

    Returns
    -------
    array of complex64
        Hermitian and positive, with the input's mean powers. It is lazy if the input is.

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
    """Remove the noise from the phase of an interferogram, without averaging across its wraps.

    Windowed Fourier filtering (Kemao, 2007) finds the fringes, however dense they are. What they
    leave, such as a step at a fault, goes through a prior of `denoise`. Where the data show no
    fringes, as on water, the phase stays as it was measured.

    Parameters
    ----------
    interferogram : array
        Complex, or its wrapped phase in radians. The complex one gives the better result, since
        bright pixels have the surer phase. Each plane of a stack is restored by itself.
    quality, strength, nodata, progress
        As for `denoise`.

    Returns
    -------
    array of complex64 or float32
        Of the input's kind, and lazy if that is. Amplitudes stay as they were. A phase lies from
        -pi to pi, or from 0 to 2 pi if the input does.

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
    """Undo a blur, in the presence of noise that need not be known.

    Minimises the misfit of the blurred estimate, weighted by the noise's variance, plus a total
    variation, which in a plane follows the local edges. The weight follows from the noise, the PSF
    and the image's contrast.

    Parameters
    ----------
    image : array
    psf : array of `ndim` axes, dict, "auto", or a list of arrays with one per channel
        The point spread function, as from `optical_psf` or `measured_psf`, in the convention of
        ``scipy.ndimage.convolve``: its centre is at ``shape // 2``. It is scaled to sum to 1, and
        cut to the image's size if it has faded by then. In a volume, a 2-D one blurs within the
        slices only. A dict holds the arguments of `optical_psf`, whose PSF then follows the depth
        through a thick stack. "auto" takes that of `estimate_psf`, and a warning says what it is.
    strength : float
        1 is the automatic choice. More is smoother, and less is sharper and noisier.
    quality : "fast", "best" or "patches"
        The last two also use that prior of `denoise`.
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

    Each is moved onto the first by a shift, a turn, and a shift in depth that varies from column
    to column. A scan that does not match the others, as after a blink, is left out with a warning.
    Nothing else is removed, so `denoise` can follow.

    Parameters
    ----------
    image : array
        NumPy, masked, dask, zarr or xarray. Depth runs down its rows, and its channels move alike.
    axis : int or str, optional
        That of the repeats. Without it, an xarray's time, or else the only axis that counts scans.
    repeats : int, optional
        How many scans in a row show one place. Without it, all of them do.
    channel_axis, nodata, region, progress
        As for `denoise`. Holes, and all that lies outside the region, are as in the first scan.

    Returns
    -------
    array of float32
        With one scan for each group of repeats. If that leaves only one, it lacks the axis. It is
        lazy if the image is.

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
    """The point spread function of a fluorescence microscope.

    It is the vectorial model of Richards and Wolf (1959). At a depth in a specimen whose refractive
    index is not the immersion's, it is that of Gibson and Lanni (1992), with spherical aberration.

    Parameters
    ----------
    spacing : two or three numbers
        The image's pixel or voxel size, in micrometres, with z first. Two give the plane in focus.
    na : float
        The objective's numerical aperture.
    wavelength : float
        That of the emitted light, in nanometres.
    refractive_index : float
        That of the immersion medium: 1 for air, 1.33 for water and 1.515 for oil.
    microscope : "widefield", "confocal", "spinning_disk", "two_photon" or "light_sheet"
    excitation : float, optional
        The laser's wavelength, in nanometres. Without it, `wavelength` is taken for that too. A
        two-photon PSF depends on the laser's alone, and you get a warning if that is too short.
    pinhole : float
        That of a confocal or a spinning disk, as a diameter in Airy units.
    sample_index : float, optional
        The specimen's refractive index, such as 1.33 for water. Without it, the immersion's.
    depth : float
        How far the point lies under the coverslip, in micrometres. For a stack, give the depth of
        its middle. To follow the depth through a thick stack, give `deblur` these arguments as a
        dict in place of the array.
    first_slice : "deepest" or "shallowest"
        Which end of the stack comes first. An aberrated PSF is not the same upside down.
    thickness : float, optional
        A light sheet's full width at half maximum, in micrometres. Without it you get a warning,
        and 3 is taken.

    Returns
    -------
    array
        Centred on the focus, with odd sides, and of sum 1. Its slices are steps of the stage.

    Examples
    --------
    >>> psf = nd.optical_psf((0.2, 0.065, 0.065), na=1.4, wavelength=520, refractive_index=1.515)
    >>> psf.ndim, round(float(psf.sum()), 3)
    (3, 1.0)
    """
    if microscope == "light_sheet" and thickness is None:
        thickness = USUAL_THICKNESS
        note(f"no thickness is given, so the light sheet is taken to be {thickness:g} micrometres")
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
    """The point spread function that an image of beads shows.

    It finds the single beads, takes off the background, and centres and averages them.

    Parameters
    ----------
    beads : array of two or three axes
        One or more beads, each well under the resolution in size.
    spacing, to_spacing : one number per axis, optional
        The voxel size of that image, and that of the one to be deblurred, if they differ.
    nodata : float, optional
        Pixels of this value are left out, as NaN, infinite and masked ones always are. So is the
        padding of a stack that was deskewed or rotated.

    Returns
    -------
    array
        Centred, with odd sides, and of sum 1.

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
        raise ValueError("to_spacing needs the spacing of the beads' image")
    given = {"spacing": spacing, "to_spacing": spacing if to_spacing is None else to_spacing}
    steps = [check_spacing(name, one) for name, one in given.items() if one is not None]
    if any(len(one) != ndim for one in steps):
        raise ValueError(f"spacing and to_spacing must have {ndim} numbers, as beads has axes")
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
    """Find an image's blur from the image itself.

    Given no optics, it fits a Gaussian, a disk or a streak to a plane's spectrum, by Whittle's
    likelihood. Given some, it fits those that are left out. In a stack, the depth is then the one
    whose PSF gives the sharpest result. Only a bounded sample is read.

    Parameters
    ----------
    image : array
    spacing : two or three numbers, optional
        The pixel or voxel size, in micrometres, with z first. Optics need it.
    ndim : 2 or 3, optional
        The number of spatial axes. Without it, that of `spacing`, or else 2.
    channel_axis, nodata
        As for `denoise`.
    **known_optics
        Any arguments of `optical_psf`.

    Returns
    -------
    array, or a list of one per channel
        What `deblur` takes. Its ``description`` says in words what was found. Its ``optics`` are
        the arguments of `optical_psf`, or None for a shape. If no blur is found it is one point,
        under which `deblur` does what `denoise` does.

    Warns
    -----
    UserWarning
        If the image is sharp, or cannot tell its blur.

    Examples
    --------
    >>> stars = 1000.0 * (np.random.default_rng(0).random((200, 200)) > 0.99)
    >>> trails = nd.add_noise(stars, nd.Gaussian(1), psf=np.ones((11, 1)), seed=0)
    >>> nd.estimate_psf(trails).description
    'a streak of 11.0 pixels at 90 degrees'
    """
    if unknown := set(known_optics) - set(OPTICS):
        raise TypeError(f"{min(unknown)} is none of the optics, which are {', '.join(OPTICS)}")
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
    """Find an image's noise: its family, domain, level and correlation.

    Parameters
    ----------
    image : array
        For one plane, the model is the one that `denoise` would use. For a stack, it is pooled
        over up to eight planes. Only a bounded sample is read.
    family : str
        "auto", or one of the families that `denoise` takes as `noise`.
    nodata : float, optional

    Returns
    -------
    Gaussian, Speckle, Poisson, Mixed or Ultrasound
        ``str(model)`` describes it, and ``model.assumed`` says what the data could not tell.
        An image without any noise gives ``Gaussian(0)``. Where the level varies over the image,
        the model has its median, and `noise_map` has the rest.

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
    """The noise's standard deviation at each pixel, as `denoise` sees it.

    It follows the signal as the noise's family does, and an estimated level also follows the place,
    if the image shows that it varies. It is 0 in padding, and holes are left as they are. The
    arguments and the result's shape, units and laziness are as for `denoise`.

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
    """Show where a result departs from its source by more than noise can explain.

    The difference between the two is averaged over blobs of many sizes and along lines at every
    angle. Each pixel gets the largest of those averages, in standard deviations of the noise that
    such an average has. On noise alone, under 0.2% of the pixels exceed 4.5.

    Parameters
    ----------
    image : array
        The noisy source.
    result : array of the same shape
        What any denoiser has made of it, in the same units.
    noise, ndim, nodata
        As for `denoise`. The noise is that of `image`.

    Returns
    -------
    array of float32
        It is positive where the result is too dark, and negative where it is too bright. It is lazy
        if either input is. The holes of `image` are left as they are, and a pixel that is a hole
        only in `result` is NaN.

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
    """Corrupt an image with noise drawn from a model, or from one model per channel.

    The result is float32 and unclipped, and lazy if the image is. A `seed` gives the same pixels
    whatever the chunking, and independent noise in each plane. A `psf`, as for `deblur`, blurs the
    image first, with reflecting borders. The other arguments are as for `denoise`.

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
    """Run one method of the catalogue on one plane.

    Parameters
    ----------
    image : 2-D array
    model, solver : str
        A pair from `methods`.
    max_iter : int, optional
    tol : float, optional
        The solver's stopping threshold: for "primal_dual", the duality gap as a share of the
        energy. With 0, exactly `max_iter` steps are run.
    data_range : float, optional
        The input value that maps to the top of the range that the method's paper assumes.
        Models that assume no range ignore it.
    progress : callable, optional
        Called with a fraction from 0 to 1. If it raises, the work stops.
    **parameters
        The model's and the solver's symbols. Those left out are chosen from the image's noise.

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
        raise ValueError(f"image must be one 2-D plane, not {plane.shape}: `apply` takes stacks")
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
    """Run one method of the catalogue on every plane and channel of an image.

    `image`, `channel_axis`, `nodata`, `region` and the result are as for `denoise`, and `options`
    are those of `solve`. Each plane chooses its own automatic parameters.

    With no `domain`, the method runs on the pixels as they are, as in its paper. For real radar
    data, give "intensity", "amplitude", "db" or "auto": the method then gets the variable that
    suits its model, point targets are spared, and the result has the input's domain and mean
    intensity. Where "auto" finds no speckle, it is the same as none.

    A plane of up to 1152 x 1152 pixels comes out as from `solve`. A larger one is cut into
    overlapping tiles, which all repeat the iteration count of a run on the plane's sample.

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
    """The catalogue of `solve`: entries with `.model`, `.solver` and `.parameters`.

    Examples
    --------
    >>> [method.solver for method in nd.methods() if method.model == "aa2"]
    ['time_marching', 'rhpm1', 'rhpm2', 'split_bregman']
    """
    from .catalogue.registry import ENTRIES

    return [entry.public() for entry in ENTRIES]
