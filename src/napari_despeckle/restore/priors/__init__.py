"""The priors of `denoise`, a folder each."""

from .base import Prior


def prior_for(quality: str, ndim: int) -> type[Prior]:
    """Only the one that is asked for is imported, as each has its own kernels or weights."""
    if ndim == 3 and quality == "best":
        from .learned.volume import LearnedVolume

        return LearnedVolume
    if ndim == 3:
        from .tv.volume_tv import VolumeTV

        return VolumeTV
    if quality == "best":
        from .learned.prior import Learned

        return Learned
    if quality == "patches":
        from .patches.prior import Nonlocal

        return Nonlocal
    from .tv.directional_tv import DirectionalTV

    return DirectionalTV
