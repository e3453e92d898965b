"""What the user is told when an estimate remains in doubt."""

from ..._notes import Note, Remedy

KEPT = Note(
    "fine_structure_kept",
    "the noise estimate is unsure: the image is full of fine texture, which could be real or could "
    "be coarse noise. The texture is kept, and only the finest noise is removed",
    (Remedy.GIVE_NOISE,),
)
UNCLEAR = Note(
    "noise_like_structure",
    "the noise estimate is unsure: this image's noise is unusual, or is hard to tell from its fine "
    "structure. Compare the result with the original",
    (Remedy.LOWER_STRENGTH, Remedy.GIVE_NOISE),
)
REPEATS = Note(
    "noise_repeats",
    "the noise estimate is unsure: most of what looks like noise repeats in the next plane, so it "
    "may be real detail that would be removed",
    (Remedy.RESTORE_TOGETHER, Remedy.GIVE_NOISE),
)
FIXED_PATTERN = Note(
    "fixed_pattern",
    "the noise estimate is unsure: much of the finest noise is the same in every plane, like a "
    "camera's fixed pattern. Denoising the planes together cannot remove that part. Apply a "
    "flat-field correction first, or denoise each plane separately",
)
BRIGHTENS = Note(
    "amplitudes_or_photons",
    "the noise estimate is unsure: the image is treated as amplitude speckle, which makes the "
    "result brighter, but photon noise would fit too",
    (Remedy.NAME_FAMILY,),
)
