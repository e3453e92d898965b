"""A noise model as a data term of the priors, and the way to and from its variable.

For noise of variance V(u), the priors work on the stabilised variable w, with dw = du / sqrt(V(u)).
In it the noise has unit variance. `numerics.tv.data_terms` has the compiled slopes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import numpy as np

from .._types import Array

Blur: TypeAlias = Callable[[Array], Array]

#: No noise is taken as smaller than this share of the signal, which float32 could not resolve.
RESOLUTION = 1e-6


class Likelihood(ABC):
    #: Which of `data_terms` it is.
    kind: ClassVar[int]
    #: Whether w is a logarithm of the intensity, in which noise digs pits of any depth.
    is_logarithmic: ClassVar[bool] = False
    #: How much to return of the mean intensity that smoothing in w takes.
    bias_correction_share: ClassVar[float] = 1.0

    @property
    @abstractmethod
    def k(self) -> float:
        """The data term's parameter."""

    @abstractmethod
    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        """The data term's array, the image as w, and a blurred pilot estimate of w."""

    def data(self, values: Array, blur: Blur) -> Array:
        """The data term's array alone."""
        return self.forward(values, blur)[0]

    @abstractmethod
    def inverse(self, w: Array) -> Array:
        """w in the image's units."""

    @abstractmethod
    def deviation_slope(self, w: Array) -> Array | float:
        """d sqrt(V) / du: how fast the noise grows with the signal."""

    @abstractmethod
    def residual(self, data: Array, w: Array) -> Array:
        """What the data add to an estimate w: if w is right, noise of mean 0 and variance 1.

        Adding it to w is a step of Fisher scoring. The sum is a measurement of w whose bias is of
        second order in the error of w.
        """

    @abstractmethod
    def misfit(self, data: Array, w: Array) -> tuple[Array, Array | None]:
        """(f - u) / sqrt(V), with f and u as intensities, and log(sqrt(V)) if that varies."""

    def standardised(self, data: Array, w: Array, sigma: Array | float) -> Array:
        """As `residual`, but with tails that are as nearly Gaussian as they can be made.

        `sigma` is the noise's standard deviation over that of the model.
        """
        return self.residual(data, w)

    def stepped(self, w: Array, step: Array) -> Array:
        """The w of a scene whose `standardised` residual over this one has a mean of `step`."""
        return np.asarray(w + step)

    def skewness(self, w: Array, coarseness: Array) -> Array | float:
        """That of the `standardised` residual, as it acts under a filter.

        `coarseness` is the share of the filtered variance that comes from the noise's correlation.
        """
        return 0.0

    def stabilised(self, scene: Array) -> Array:
        """The w whose `inverse` is this noise-free image."""
        return self.forward(scene, lambda plane: plane)[1]

    def deviation(self, w: Array) -> Array:
        """sqrt(V) in the image's units, as the change of u over one unit of w."""
        return np.asarray(self.inverse(w + 0.5) - self.inverse(w - 0.5))

    def blurred_residual(self, residual: Array, w: Array, blur: Blur) -> Array:
        """The local mean of a `residual`, as an addition to w."""
        return blur(residual)

    def curvature(self, w: Array) -> Array | float:
        """u'' / u' of the image u(w) whose squared error counts."""
        return self.deviation_slope(w)

    def skew(self, sigma: Array | float, curvature: Array | float) -> Array | float:
        """A measure of how the noise of w is skewed, where it has this deviation and curvature."""
        return 0.0


def normalised(values: Array, origin: float, unit: float, most: float = 1e12) -> Array:
    """(values - origin) / unit in float32, bounded so that its square stays finite."""
    with np.errstate(over="ignore"):
        result = ((values - origin if origin else values) / unit).astype(np.float32, copy=False)
    return np.clip(result, -most, most, out=result)
