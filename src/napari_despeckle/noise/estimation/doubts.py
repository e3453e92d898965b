"""What the user is told when an estimate remains in doubt.

The texts hold no numbers, so that all the planes of a stack give one note.
"""

_SET = (
    "If you know the noise, give its numbers: noise=Gaussian(sigma) or another model in Python, "
    "--noise gaussian --sigma N in the command, or 'Set the numbers myself' in the widget"
)
KEPT = (
    "the noise estimate is unsure: fine structure fills the image, and could be coarse noise. "
    f"It was kept, and only the finest noise was removed. {_SET}"
)
UNCLEAR = (
    "the noise estimate is unsure: this image's fine structure is hard to tell from its noise. "
    f"Compare the result with the source, and lower the strength if detail has gone. {_SET}"
)
REPEATS = (
    "the noise estimate is unsure: much of what it takes for noise repeats in the next plane, so "
    "it is probably the scene. Restore the planes together (joint_axis), which keeps it, or lower "
    f"the strength. {_SET}"
)
BRIGHTENS = (
    "the noise estimate is unsure: it takes the image for the amplitudes of speckle, so the result "
    "is brighter, but photon noise fits too. Set the noise to 'amplitude' or to 'poisson'"
)
