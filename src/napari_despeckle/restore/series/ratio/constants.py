"""The numbers of the ratio method. Blurs and windows are in cells of 2 x 2 pixels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """`benchmarks/tune_ratio.py` fits these, on simulated dates and colours."""

    #: The strength on a ratio image, and a factor on its noise where it is level.
    ratio_strength: float = 0.9
    level_ratio_noise: float = 1.3
    #: The squared slope, over that of noise, at which a ratio image is half way to being level.
    level_slope: float = 4.5
    #: The ridge, in variances of the noise, on a date's own share of the finest detail.
    detail_ridge: float = 0.55
    #: The window of the blend with the date as restored alone, and the ridge on its weight.
    blend_sigma: float = 2.5
    blend_ridge: float = 0.45
    #: What is added to that weight, because the lone estimate has seen the pixels that judge it.
    blend_bias: float = 0.55
    #: The share of the weight that an edge of the ratio image takes, and the squared slope, in
    #: variances of the noise, that takes half of that.
    edge_discount: float = 0.4
    edge_slope: float = 0.01


FITTED = Constants()

# The others are chosen.

#: What keeps a division by an intensity or a variance finite.
TINY = 1e-12
#: No pixel counts as further from a typical one than so many times the date's contrast.
MOST_CONTRASTS = 1e6
#: The blur of a date from which its noise's variance is read.
VARIANCE_SIGMA = 1.5
#: A date's weight fades over this blur towards the end of its footprint, down to this share.
FOOTPRINT_SIGMA, LEAST_FOOTPRINT_WEIGHT = 4.0, 0.03
#: The looks that stand in for noise which has none.
NOMINAL_LOOKS = 4.0

#: With fewer dates, none can be called the odd one out.
MAJORITY = 4
#: Blurs, each with the deviations by which a date must differ there to count as changed.
CHANGE_SCALES = (1.5, 2.5), (0.6, 4.0)
#: The window of a change's energy, over its blur.
CHANGE_WINDOW = 0.7
#: In pixels: the blur that parts the super-image's finest detail from the rest.
DETAIL_PIXEL_SIGMA = 1.3
#: The window in which a date's share of that detail is measured.
DETAIL_WINDOW = 1.2

#: The blur that shows whether a ratio image is level.
COARSE_SIGMA = 3.0
#: The least share of a date's variance that its difference from the super-image keeps.
LEAST_DIFFERENCE_VARIANCE = 0.05
#: The window in which a date's contrast is measured, and the share by which it is likely to differ.
CONTRAST_WINDOW, LIKELY_CONTRAST = 8.0, 0.3
#: That matters once a date has so many times the super-image's variance, and fully at twice.
OUTWEIGHED = 4
#: A residual of speckle counts up to this ratio.
HIGHEST_RATIO = 7
#: The blur of a ratio image before its edges are found, and their window.
EDGE_SIGMA, EDGE_WINDOW = 0.5, 0.9
#: The prior weight of the joint estimate rises between these values over these correlations.
PRIOR_WEIGHTS, CORRELATIONS = (0.2, 1.0), (0.5, 0.75)
#: The window for small objects, and the log odds that a lone estimate may gain there by chance.
SMALL_SIGMA, CHANCE_LOG_ODDS = 0.9, 4.5
#: Where it gains more, the joint estimate gives way over this blur, times this gain.
REFUTED_SIGMA, REFUTED_GAIN = 0.7, 4
