"""An axis whose logarithmic numbers do not run into each other. It imports pyqtgraph."""

import math
from collections.abc import Sequence

import pyqtgraph


class Axis(pyqtgraph.AxisItem):  # type: ignore[misc]
    def logTickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        """The more powers of ten are in view, the fewer numbers there are between them."""
        decades = abs(self.range[1] - self.range[0])
        texts = []
        for exponent in values:
            digit = round(10 ** (exponent - math.floor(exponent + 1e-9)))
            is_shown = decades < 0.7 or digit == 1 or (decades < 2.5 and digit in (2, 5))
            texts.append(f"{10.0 ** min(exponent, 300):.6g}" if is_shown else "")
        return texts


def axes() -> dict[str, Axis]:
    """For the `axisItems` of a plot."""
    return {side: Axis(side) for side in ("left", "bottom")}
