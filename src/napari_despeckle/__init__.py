"""Blind variational removal of speckle, Gaussian, Poisson and mixed noise.

The names in `__all__` are the public interface. Every submodule but `metrics` is private.
"""

import importlib

from . import metrics

# Python binds a subpackage to its parent's namespace when it is first imported. Doing that now
# lets the function `methods` take the name for good.
importlib.import_module(".methods", __name__)

from .api import add_noise, denoise, estimate_noise, methods, solve  # noqa: E402
from .noise.models import Gaussian, Mixed, Poisson, Speckle  # noqa: E402
from .solvers.loop import Result  # noqa: E402

__all__ = [
    "Gaussian",
    "Mixed",
    "Poisson",
    "Result",
    "Speckle",
    "add_noise",
    "denoise",
    "estimate_noise",
    "methods",
    "metrics",
    "solve",
]
