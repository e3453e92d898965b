"""The reader's network, stated once for the compiled kernel and for training.

A patch's features are mixed with its neighbours', pooled into a summary of the plane, and mixed
again in the light of that summary. A tile that is given the summary needs only its own pixels.
"""

from typing import Any, Protocol

CLASSES = ("gaussian", "poisson", "mixed", "intensity", "amplitude", "ultrasound")
#: Where the other numbers of a plane lie, after the logit of each class.
GRAINS, LOG_LOOKS, VARIES = slice(6, 8), 8, 9
HEADS, _WIDTH = 4, 48


class Operations(Protocol):
    """On one grid of patches. A result need last only until the next one of its width."""

    def per_patch(
        self,
        name: str,
        x: Any,
        width: int,
        *,
        beside: tuple[int, int] = (0, 0),
        is_hidden: bool = False,
        if_usable: bool = False,
        plus: Any = None,
    ) -> Any:
        """A layer on each patch's numbers, between those of the two patches this far `beside` it.

        A hidden layer is rectified. With `if_usable`, other patches get 0.
        """

    def per_plane(
        self, name: str, parts: list[Any], width: int, is_hidden: bool = False
    ) -> Any: ...

    def modulated(self, x: Any, gain: Any, shift: Any) -> Any: ...

    def mean(self, x: Any) -> Any:
        """Over the usable patches, of what is 0 for the others."""

    def pooled(self, logits: Any, values: Any) -> Any:
        """Each head's mean of its share of the values, over the usable patches that it favours."""


def read(do: Operations, x: Any, summary: Any = None) -> tuple[Any, Any, Any]:
    """Each patch's log noise deviation and log error, the plane's numbers, and its summary.

    Given the summary, it leaves the plane's numbers out.
    """

    def mixed(name: str, h: Any, reach: int) -> Any:
        a = do.per_patch(f"{name}_in", h, 24, is_hidden=True, if_usable=True)
        a = do.per_patch(f"{name}_across", a, 32, beside=(0, reach), is_hidden=True)
        return do.per_patch(f"{name}_down", a, _WIDTH, beside=(reach, 0), plus=h)

    def pooled(name: str, h: Any) -> Any:
        logits = do.per_patch(f"{name}_tail", h, HEADS)
        return do.pooled(logits, do.per_patch(f"{name}_values", h, 64, is_hidden=True))

    h = do.per_patch("second", do.per_patch("first", x, 64, is_hidden=True), _WIDTH)
    h, plane = mixed("near", h, 1), None
    if is_whole := summary is None:
        summary = do.per_plane("summary", [pooled("early", h)], 96, is_hidden=True)
    gain, shift = (do.per_plane(name, [summary], _WIDTH) for name in "ab")
    h = mixed("far", mixed("again", do.modulated(h, 1 + gain, shift), 1), 2)
    patches = do.per_patch("patch_tail", h, 2)
    if is_whole:
        plane = do.per_plane("plane", [summary, pooled("late", h)], 96, is_hidden=True)
        plane = do.per_plane("plane_tail", [plane], VARIES + 1)
    return patches, plane, summary
