"""What each figure of the Metrics widget means, for its tooltip."""

_CORRELATION = (
    "How alike neighbouring pixels are in what was removed. If it is well above the noise's own "
    "correlation, detail was removed too."
)
MEANINGS = {
    "PSNR (dB)": "Peak signal-to-noise ratio against the reference. Higher is better, and 3 dB "
    "more means half the squared error.",
    "ISNR (dB)": "How much higher the PSNR is than that of the original.",
    "SSIM": "Structural similarity to the reference. It is 1 if the two are identical.",
    "Peak": "The brightest possible value, which PSNR and SSIM are relative to.",
    "ReErr": "The squared error as a share of the squared reference. Lower is better.",
    "MAE": "The mean absolute difference from the reference. Lower is better.",
    "RMS difference": "The root mean square difference from the reference. Lower is better.",
    "Largest difference": "The largest difference from the reference in any pixel.",
    "SNR (Shi-Chang)": "Shi and Chang's measure of the noise. Despite its name, higher is noisier.",
    "SBR (Shi-Chang)": "Shi and Chang's measure of the blur under Blur. Higher is more blurred.",
    "Equivalent looks": "The squared mean over the variance, in an even area. Higher is smoother.",
    "Looks before": "The equivalent looks of the original, in the same area.",
    "Mean preservation": "The mean intensity of the result over that of the original. It should "
    "be near 1.",
    "Ratio of the means": "The mean pixel value of the result over that of the original, without "
    "converting amplitudes or decibels to intensities.",
    "Edge preservation": "The slope of the strongest edges in the result over that in the "
    "original. Below 1, they have become softer.",
    "Ratio mean": "The mean of the original divided by the result. It should be near 1.",
    "Ratio variance": "The variance of the original divided by the result. It should be near 1 "
    "over the number of looks.",
    "Ratio correlation": _CORRELATION,
    "Residual mean": "The mean of the original minus the result. It should be near 0.",
    "Residual variance": "The variance of the original minus the result. It should be near that "
    "of the noise.",
    "Residual correlation": _CORRELATION,
}
