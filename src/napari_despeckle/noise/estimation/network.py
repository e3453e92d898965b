"""The estimator network, stated once for the compiled kernel and for training.

A patch's features are mixed with its neighbours', pooled into a summary of the plane, and mixed
again in the light of that summary. A tile that is given the summary needs only its own pixels.
"""

from typing import Any, NamedTuple, Protocol

CLASSES = ("gaussian", "poisson", "mixed", "intensity", "amplitude", "ultrasound")
#: A plane's outputs: the logit of each class, -log(1 - correlation) down and across, the logarithm
#: of a scan's looks, the logit that the noise follows the place, the logarithm of its severity, and
#: the logit that the restoration will be poor.
LOGITS, LOG_CORRELATION = slice(0, len(CLASSES)), slice(len(CLASSES), len(CLASSES) + 2)
LOG_LOOKS, VARIES, LOG_SEVERITY, POOR, _PLANE_OUTPUTS = range(len(CLASSES) + 2, len(CLASSES) + 7)
#: The number of weighted means into which the patches are pooled.
HEADS = 4
#: The layers that give, from the summary, a gain and a shift for all patches.
MODULATIONS = ("a", "b")


class Buffer(NamedTuple):
    """A place for `width` numbers per patch. A layer that writes to it ends its last contents."""

    name: str
    width: int


_STATE, _HIDDEN = Buffer("state", 72), Buffer("hidden", 96)
_NARROWED, _ACROSS = Buffer("narrowed", 36), Buffer("across", 48)
_ATTENTION = Buffer("attention", HEADS)
#: A patch's outputs: the logarithms of the noise's deviation, and of the expected error of that.
_OUTPUTS = Buffer("outputs", 2)
_SUMMARY_WIDTH = 160


class Operations(Protocol):
    """The layers of a network on one grid of patches."""

    def per_patch(
        self,
        name: str,
        x: Any,
        into: Buffer,
        *,
        beside: tuple[int, int] = (0, 0),
        is_hidden: bool = False,
        if_usable: bool = False,
        plus: Any = None,
    ) -> Any:
        """A layer on each patch's numbers, between those of the two patches this far `beside` it.

        A hidden layer is rectified. With `if_usable`, other patches get 0. `plus` is added to the
        result, and must lie in the same buffer.
        """

    def per_plane(self, name: str, parts: list[Any], width: int, is_hidden: bool = False) -> Any:
        """A layer on the joined `parts`, which belong to the plane as a whole."""

    def modulated(self, x: Any, gain: Any, shift: Any) -> Any:
        """gain * x + shift, with the same gain and shift for all patches."""

    def mean(self, x: Any) -> Any:
        """The mean over the usable patches, of what is 0 for the others."""

    def pooled(self, logits: Any, values: Any) -> Any:
        """Each head's mean of its share of the values, weighted by exp(logit) where usable."""


def predict(do: Operations, x: Any, summary: Any = None) -> tuple[Any, Any, Any]:
    """The outputs of each patch, those of the plane, and the plane's summary.

    Given the summary, it leaves the plane's outputs out.
    """

    def mixed(name: str, state: Any, reach: int) -> Any:
        """A residual block of separable convolutions, dilated by `reach`."""
        h = do.per_patch(f"{name}_in", state, _NARROWED, is_hidden=True, if_usable=True)
        h = do.per_patch(f"{name}_across", h, _ACROSS, beside=(0, reach), is_hidden=True)
        return do.per_patch(f"{name}_down", h, _STATE, beside=(reach, 0), plus=state)

    def pooled(name: str, state: Any) -> Any:
        logits = do.per_patch(f"{name}_tail", state, _ATTENTION)
        return do.pooled(logits, do.per_patch(f"{name}_values", state, _HIDDEN, is_hidden=True))

    state = do.per_patch("second", do.per_patch("first", x, _HIDDEN, is_hidden=True), _STATE)
    state, plane = mixed("near", state, 1), None
    if is_whole := summary is None:
        summary = do.per_plane("summary", [pooled("early", state)], _SUMMARY_WIDTH, is_hidden=True)
    gain, shift = (do.per_plane(name, [summary], _STATE.width) for name in MODULATIONS)
    state = mixed("far", mixed("again", do.modulated(state, 1 + gain, shift), 1), 2)
    patches = do.per_patch("patch_tail", state, _OUTPUTS)
    if is_whole:
        parts = [summary, pooled("late", state)]
        plane = do.per_plane("plane", parts, _SUMMARY_WIDTH, is_hidden=True)
        plane = do.per_plane("plane_tail", [plane], _PLANE_OUTPUTS)
    return patches, plane, summary
