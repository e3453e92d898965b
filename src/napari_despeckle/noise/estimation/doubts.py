"""What the user is told when an estimate remains in doubt.

The texts hold no numbers, so that all the planes of a stack give one note. They are worded for
Python, and `reworded` for the command and the widgets.
"""

_NUMBERS, _TOGETHER = "give it, as in noise=Gaussian(sigma)", "with joint_axis"
_BEADS = "prepare it with measured_psf"
IN_THE_COMMAND = {
    _NUMBERS: "give it, as in --noise gaussian --sigma N",
    _TOGETHER: "with --joint-axis",
    _BEADS: "give it as beads:FILE",
}
IN_A_WIDGET = {
    _NUMBERS: "set the numbers yourself",
    _TOGETHER: "along their axis",
    _BEADS: "choose Beads as the blur",
}

KEPT = (
    "the noise estimate is unsure: fine structure fills the image, and could be coarse noise. "
    f"It was kept, and only the finest noise is removed. If you know the noise, {_NUMBERS}"
)
UNCLEAR = (
    "the noise estimate is unsure: this image's fine structure is hard to tell from its noise. "
    f"If detail goes, lower the strength. If you know the noise, {_NUMBERS}"
)
REPEATS = (
    "the noise estimate is unsure: most of what it takes for noise repeats in the next plane. "
    f"To keep that, restore the planes together {_TOGETHER}. If you know the noise, {_NUMBERS}"
)
BRIGHTENS = (
    "the noise estimate is unsure: it takes the image for the amplitudes of speckle, so the result "
    "is brighter, but photon noise fits too. Set the noise to 'amplitude' or to 'poisson'"
)


def reworded(note: str, wording: dict[str, str]) -> str:
    """A note with the words of the command or of a widget. Other notes stay as they are."""
    for in_python, instead in wording.items():
        note = note.replace(in_python, instead)
    return note
