"""The reader's network, in operations that NumPy and torch share.

A patch's features are mixed with its neighbours', pooled into a summary of the plane, and mixed
again in the light of that summary. A tile that is given the summary needs only its own pixels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

CLASSES = ("gaussian", "poisson", "mixed", "intensity", "amplitude", "ultrasound")
#: Where the other numbers of a plane lie, after the logit of each class.
GRAINS, LOG_LOOKS, VARIES = slice(6, 8), 8, 9
_WIDTH, _HEADS = 48, 4


@dataclass(frozen=True)
class ReaderNetwork:
    #: numpy or torch.
    xp: Any
    #: Takes a layer's name, its input and its width, and applies its weights to the last axis.
    dense: Callable[[str, Any, int], Any]

    def __call__(self, x: Any, summary: Any = None) -> tuple[Any, Any, Any]:
        """`x` is (..., windows, rows, columns, features), whose last says if a patch is usable.

        Returns each patch's log noise deviation and log error, the plane's numbers, and its
        summary.
        """
        usable = x[..., -1:]
        h = self.dense("second", self._hidden("first", x, 64), _WIDTH)
        h = self._mixed("near", h, usable, 1)
        if summary is None:
            summary = self._hidden("summary", self._pooled("early", h, usable), 96)
        gain, shift = (self.dense(n, summary, _WIDTH)[..., None, None, None, :] for n in "ab")
        h = self._mixed("far", self._mixed("again", h * (1 + gain) + shift, usable, 1), usable, 2)
        late = self.xp.concatenate([summary, self._pooled("late", h, usable)], axis=-1)
        plane = self.dense("plane_tail", self._hidden("plane", late, 96), VARIES + 1)
        return self.dense("patch_tail", h, 2), plane, summary

    def _hidden(self, name: str, x: Any, width: int) -> Any:
        out = self.dense(name, x, width)
        return self.xp.maximum(out, self.xp.zeros_like(out))  # NumPy is far slower with a scalar

    def _mixed(self, name: str, h: Any, usable: Any, reach: int) -> Any:
        a = self._beside(self._hidden(f"{name}_in", h, 24) * usable, reach).swapaxes(-2, -3)
        a = self._beside(self._hidden(f"{name}_across", a, 32), reach).swapaxes(-2, -3)
        return h + self.dense(f"{name}_down", a, _WIDTH)

    def _beside(self, x: Any, reach: int) -> Any:
        """Each patch's numbers, and those of the patches `reach` to its left and right."""
        join, zeros = self.xp.concatenate, self.xp.zeros_like(x[..., :reach, :])
        left = join([zeros, x[..., :-reach, :]], axis=-2)
        right = join([x[..., reach:, :], zeros], axis=-2)
        return join([left, x, right], axis=-1)

    def _pooled(self, name: str, h: Any, usable: Any) -> Any:
        """Several weighted means over the plane, each of the patches that tell it most."""
        weights = self.xp.exp(self.dense(f"{name}_tail", h, _HEADS).clip(min=-8, max=8)) * usable
        values = self._hidden(f"{name}_values", h, 64).reshape(*h.shape[:-1], _HEADS, -1)
        # As (..., heads, 1, patches) and (..., heads, patches, values).
        weights = weights.reshape(*h.shape[:-4], -1, _HEADS).swapaxes(-1, -2)[..., None, :]
        values = values.reshape(*h.shape[:-4], -1, *values.shape[-2:]).swapaxes(-2, -3)
        means = (weights @ values)[..., 0, :] / (weights.sum(-1) + 1e-3)
        return means.reshape(*means.shape[:-2], -1)
