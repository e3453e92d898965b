"""The fitted numbers of the noise estimate, apart from the networks' weights.

No optimiser made them. Each is a round number that was set by trial, on simulated noise of every
family over scikit-image's pictures and our phantoms. `tests/noise/test_estimate.py` and
`tests/restore/test_real_noise.py` hold those trials, so run them after a change.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sampling:
    """Which patches of a sample are used."""

    #: In pixels. A constant square of this side is padding, and no run of empty pixels in an image
    #: of few photons.
    padding_side: int = 15
    #: A patch counts if this share of its pixels is present.
    least_present: float = 1 / 3
    #: With fewer patches nothing can be measured, and with so many the estimate is good enough.
    fewest_patches: int = 12
    enough_patches: int = 500
    #: Of more windows than this, half may do.
    many_windows: int = 24
    #: The quantile of the patches' means that stands for the image's background.
    dark_quantile: float = 0.02


@dataclass(frozen=True)
class Network:
    """How the network's outputs are bounded. Training uses the same bounds."""

    #: The range of the logarithm of a patch's expected error, and what is added to that error.
    log_error: tuple[float, float] = (-6, 3)
    least_error: float = 0.03
    #: Of -log(1 - correlation), which makes 0.99 the highest correlation.
    most_log_correlation: float = 4.6
    #: Under this, correlation is as likely to be fine texture, and barely changes the result.
    negligible_correlation: float = 0.09
    #: The range of the logarithm of the severity, and the size under which it counts as 0.
    log_severity: tuple[float, float] = (-0.8, 0.8)
    negligible_log_severity: float = 0.05
    #: Of the looks of a scan, which makes 20 the most.
    most_log_looks: float = 3
    #: Of the features, and of the logits by which patches are pooled.
    most_activation: float = 8


@dataclass(frozen=True)
class Choice:
    """The choice of a family."""

    #: A family fits the pixels if it is this likely, beside the likeliest. The file decides then.
    fitting: float = 0.02
    #: Photon noise and speckle are too close to call if each is this likely beside the other.
    close: float = 0.2
    #: Values that are not whole numbers are amplitude speckle if speckle is this likely, beside
    #: photon noise. Intensity speckle, which keeps the mean too, only has to be close.
    measured: float = 0.6
    #: A photon counter's deviation lies within this factor of what its steps predict.
    #: Within the second, the step is a better measure of the gain than any fit.
    counted: float = 1.12
    surely_counted: float = 1.06
    #: An image is dim if its median patch lies under so many photons over its lowest pixel.
    few_photons: float = 5
    #: If this share of its pixels hold the lowest value, that is a count of none.
    empty: float = 0.01
    #: Amplitude speckle of fewer looks raises the mean by over 3%.
    brightening_looks: float = 4
    #: A second domain that is at least this likely, beside the first, is named.
    doubtful: float = 0.25
    #: With more looks than this, amplitude cannot be told from intensity.
    most_telling_looks: float = 400
    #: Speckle may have negative values that weigh this much beside the positive ones.
    most_negative: float = 0.05
    #: Noise under this share of the signal is the rounding of floating-point numbers.
    rounding: float = 1e-6
    #: No detector counts so many photons in this quantile of an image's pixels.
    most_photons: float = 1e9
    bright_quantile: float = 0.99


@dataclass(frozen=True)
class Decibels:
    """The test for speckle in decibels. Skewness counts in that which log speckle would have."""

    #: In decibels: the furthest from 0 that a patch's mean may lie.
    furthest: float = 200
    #: The share of the patches, the flattest, on which the skewness is measured.
    flattest: float = 0.5
    #: One with over this factor on their median variance holds an edge.
    edge: float = 2.5
    #: A factor on a standard error, since overlapping patches repeat their pixels.
    overlap_error: float = 1.5
    #: In nepers: the range of the noise's deviation, from 100 looks to 0.7.
    deviation: tuple[float, float] = (0.1, 1.6)
    most_skewness: float = 1.4
    #: The least skewness, and the standard errors by which it must be negative.
    least_skewness: float = 0.4
    standard_errors: float = 4
    #: The same for an image whose median lies so many deviations under 0, as backscatter does.
    #: There the skewness may also exceed the most by a margin.
    negative_deviations: float = 2
    negative_least_skewness: float = 0.15
    negative_standard_errors: float = 1.5
    negative_margin: float = 0.5


@dataclass(frozen=True)
class Level:
    """The measurement of an even noise level on the flattest patches."""

    #: The share of the patches that is measured, and the fewest.
    flattest: float = 0.4
    fewest_patches: int = 40
    #: White noise is measured at row and column frequencies of at least this sum.
    fine_frequency: int = 8
    #: A patch counts up to this factor on the median one. More is an edge or a hot pixel.
    edge: float = 3
    #: Above this, a patch holds too few independent samples.
    most_speckle_correlation: float = 0.7
    #: A measurement under this factor on the network's level has met patches without noise.
    least: float = 0.8
    #: One over this factor has met texture. For correlated noise, so has any over 1.
    most: float = 1.04


@dataclass(frozen=True)
class SigmaMap:
    """The map of a noise level that varies over the plane."""

    #: It is used if these quantiles of it differ by more than this factor.
    quantiles: tuple[float, float] = (0.02, 0.98)
    least_spread: float = 1.3
    #: In a volume, so it is if these quantiles of its windows' levels do.
    window_quantiles: tuple[float, float] = (0.1, 0.9)
    most_factor: float = 10
    #: So many of 3 x 3 patches that are rougher than the noise can be make their middle one scene.
    scene_patches: int = 2


@dataclass(frozen=True)
class Clipping:
    """The test for pixels that pile up at a bound."""

    fewest_pixels: int = 8
    #: Values within this share of the median gap between a top pixel and its neighbour are near.
    near: float = 1 / 3
    #: The noise reaches the bound if near values number this share of the gaps.
    reached: float = 0.1
    #: The bound must hold this many times the pixels of the next value.
    pile: float = 1.5


@dataclass(frozen=True)
class ThermalFloor:
    """The test for thermal noise that was subtracted."""

    #: The shares of a patch's pixels at the floor that tell its depth.
    telling_shares: tuple[float, float] = (0.08, 0.8)
    #: So many such patches, and this share of all, are more than the ringing of a resampled edge.
    fewest_patches: int = 4
    least_patches: float = 0.02
    #: Of the patches that are up to this factor brighter, this share must touch the floor.
    as_dark: float = 1.5
    touching: float = 0.85
    #: The thermal noise must exceed the floor by this factor.
    least_depth: float = 2


@dataclass(frozen=True)
class Verification:
    """The test of an estimate against the image's spectrum. `benchmarks/doubt.py` tries these."""

    #: In pixels: the sides of the squares, in the order in which they are tried, and their total.
    sides: tuple[int, ...] = (64, 32, 16)
    most_pixels: int = 6 * 64 * 64
    #: A square counts if this share of its pixels is present and varies.
    least_present: float = 0.9
    #: In decibels: the least that the image's spectrum may lie over the noise's.
    least_headroom: float = -4.5
    #: At one frequency, the ratio of the two counts down to this.
    least_ratio: float = 0.005
    #: Noise is coarse if neighbours correlate more than this.
    coarse_correlation: float = 0.62
    #: More takes over a threefold enlargement, or a blur of over 1.3 pixels.
    unusual_correlation: float = 0.87
    #: A scene is left if the patches' means vary this many times as much as the noise makes them.
    least_scene: float = 2
    #: The network's logit of a poor result, over which the user hears of it. That is a
    #: chance of about one in six, at which fewer than one good result in twenty is doubted.
    poor: float = -1.7
    #: In nepers: the network's expected error at which it only guesses.
    guess: float = 0.35
    #: The same for coarse speckle, which is common, unless it has so many looks.
    guess_of_speckle: float = 0.7
    looks_of_texture: float = 20
    #: Noise of over this share of the image's range is worth a warning.
    visible: float = 0.03
    #: In bins: how far from a peak the spectrum around it is taken.
    peak_reach: int = 3
    #: A peak stands this factor over that, plus the second over the number of squares.
    least_peak: float = 15
    chance_peak: float = 25


@dataclass(frozen=True)
class Sparse:
    """The test for images in which most pixels count no photon."""

    #: With a smaller share of the pixels at the lowest value, there are no wide empty stretches.
    least_empty: float = 0.1
    #: They are data if they hold so many lone counts, and so many for each empty pixel.
    fewest_lone: int = 8
    least_rate: float = 1e-4
    #: All of the image is sparse if each lit pixel has so many empty ones, and so many lone counts.
    empty_per_lit: float = 4
    lone_per_lit: float = 0.1
    #: So is one of small spots: this share of its lit pixels touch an empty one, and their tips lie
    #: under this share of this quantile of them all.
    fringe_per_lit: float = 0.25
    faded: float = 0.15
    peak_quantile: float = 0.99
    #: If this share of the lit pixels hold the smallest step, that is one photon.
    single: float = 0.5
    #: A pulse counts up to this factor on the median one.
    most_height: float = 12


@dataclass(frozen=True)
class Enlargement:
    """The test for rows and columns that repeat."""

    #: The range of the factors that are recognised.
    least_factor: float = 1.1
    most_factor: int = 32
    #: A first look asks for this share of equal neighbours, which allows for many holes.
    least_equal: float = 0.02
    #: It takes so many runs of equal lines, of which this share has one of two adjacent lengths.
    fewest_runs: int = 8
    least_regular: float = 0.9
    #: Lines that differ must do so in this share of their pixels, as noise makes them.
    least_changed: float = 0.3
    #: In pixels: the least side of a window on the source's grid, which is that of a patch.
    least_side: int = 8
    #: A correlation on the source's grid that is under this is the rounding of the given one.
    negligible_correlation: float = 0.05


@dataclass(frozen=True)
class Mosaic:
    """The test for the pattern of a colour sensor's filters."""

    #: In pixels, that of a square. About so many are looked at, and no fewer will do.
    side: int = 16
    most_squares: int = 24
    fewest_squares: int = 4
    #: The least step between sites, over that within one. Noise alone gives about 0.1.
    least_pattern: float = 0.45


@dataclass(frozen=True)
class SharedNoise:
    """The comparison with another plane or slice."""

    fewest_pixels: int = 200
    #: A correlation under this is as likely to be fine structure that runs through the slices.
    negligible_across_slices: float = 0.12
    most_correlation: float = 0.95
    fewest_patches: int = 16
    most_patches: int = 240
    #: The estimate is in doubt if under this share of its variance differs between the planes.
    #: Under the second share, the planes are copies.
    most_fresh: float = 0.3
    copy: float = 1e-4
    #: A patch counts up to this factor on the median one, so that things that moved do not rule.
    outlier: float = 4
    #: What repeats is a sensor's pattern if neighbours correlate less. No optics draw so finely.
    pattern_correlation: float = 0.2
    #: Speckle of up to so many looks may be coherent between planes.
    coherent_looks: float = 6


VERIFICATION, SPARSE, ENLARGEMENT, SHARED_NOISE = (
    Verification(),
    Sparse(),
    Enlargement(),
    SharedNoise(),
)
SAMPLING, NETWORK, CHOICE, DECIBEL_TEST = Sampling(), Network(), Choice(), Decibels()
MOSAIC = Mosaic()
LEVEL, SIGMA_MAP, CLIPPING, THERMAL = Level(), SigmaMap(), Clipping(), ThermalFloor()
