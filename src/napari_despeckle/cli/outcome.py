"""What became of the work on one image. The command prints it, and the Batch dock shows it."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

from .._notes import Note, Remedy, collected, worded
from .._types import Progress
from .errors import describe
from .scenes import Input

_WORDING = {
    Remedy.GIVE_NOISE: "If you know the noise level, give it, as in --noise gaussian --sigma N",
    Remedy.NAME_FAMILY: "Give --noise amplitude for radar, or --noise poisson for a camera or a "
    "microscope",
    Remedy.RESTORE_TOGETHER: "To avoid this, denoise the planes together with --joint-axis",
    Remedy.PREPARE_BEADS: "If the PSF is an image of a bead, give it as --psf beads:FILE",
    Remedy.NAME_KIND: "If you can see noise, give its kind (--noise ultrasound, speckle or "
    "poisson) or its level (--noise gaussian --sigma N)",
    Remedy.REMOVE_STRIPES: "To remove them, add --destripe",
    Remedy.USE_PLANES: "If they are not z slices, use --ndim 2",
}

#: Does the work on one image, and returns the facts for --json and the text for people.
Work = Callable[[Input, Progress], tuple[dict[str, Any], str]]


@dataclass(frozen=True)
class Outcome:
    input: Input
    facts: dict[str, Any] = field(default_factory=dict)
    text: str = ""
    found: list[Note | str] = field(default_factory=list)
    error: str | None = None

    @property
    def status(self) -> str:
        return "failed" if self.error else "done earlier" if self.facts.get("skipped") else "done"

    @property
    def notes(self) -> list[str]:
        """In the command's words."""
        return [worded(one, _WORDING) for one in self.found]

    @property
    def noise(self) -> str:
        return str(self.facts.get("noise_found", ""))

    def as_dict(self) -> dict[str, Any]:
        named = {"input": str(self.input.path)}
        named |= {"image": self.input.label} if self.input.label else {}
        if self.error:
            return {**named, "ok": False, "error": self.error}
        return {**named, "ok": True, **self.facts, **({"notes": self.notes} if self.notes else {})}


def attempt(one: Input, work: Work, progress: Progress) -> Outcome:
    """A failure is an outcome too, so that the other images go on."""
    try:
        with collected() as found:
            facts, text = work(one, progress)
    except CancelledError:
        raise
    except Exception as error:
        return Outcome(one, error=describe(error, one.path))
    return Outcome(one, facts, text, found)
