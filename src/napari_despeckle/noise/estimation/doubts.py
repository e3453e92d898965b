"""What the user is told when an estimate remains in doubt."""

from ..._notes import Note, Remedy

KEPT = Note(
    "fine_structure_kept",
    "the noise estimate is unsure: fine structure fills the image, and could be coarse noise. "
    "It was kept, and only the finest noise is removed",
    (Remedy.GIVE_NOISE,),
)
UNCLEAR = Note(
    "noise_like_structure",
    "the noise estimate is unsure: this image's noise is unusual, or is hard to tell from its fine "
    "structure. Compare the result with the source",
    (Remedy.LOWER_STRENGTH, Remedy.GIVE_NOISE),
)
REPEATS = Note(
    "noise_repeats",
    "the noise estimate is unsure: most of what it takes for noise repeats in the next plane",
    (Remedy.RESTORE_TOGETHER, Remedy.GIVE_NOISE),
)
FIXED_PATTERN = Note(
    "fixed_pattern",
    "the noise estimate is unsure: much of the finest noise is the same in every plane, as a "
    "camera's fixed pattern is. Denoising the planes together cannot remove that part. Divide them "
    "by a flat field first, or denoise each plane alone",
)
BRIGHTENS = Note(
    "amplitudes_or_photons",
    "the noise estimate is unsure: it takes the image for the amplitudes of speckle, so the result "
    "is brighter, but photon noise fits too",
    (Remedy.NAME_FAMILY,),
)
