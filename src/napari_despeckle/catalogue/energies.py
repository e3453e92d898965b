"""The energies of models whose solvers do not all compute one as they go.

Each takes the iterate u, the noisy image z and the parameters, on the solver's scale.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._types import Array
from ..numerics.blur.operator import Blur
from .entry import Entry

Energy = Callable[[Array, Array, Mapping[str, Any]], float]


def _differences(u: Array) -> tuple[Array, Array]:
    return np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])


def _total_variation(u: Array) -> float:
    return float(np.hypot(*_differences(u)).sum())


def _weight(parameters: Mapping[str, Any]) -> float:
    return float(1 / parameters["mu"] if "mu" in parameters else parameters["alpha"])


def _rof(u: Array, z: Array, parameters: Mapping[str, Any]) -> float:
    psf = parameters["psf"]
    seen = u if psf is None else Blur(psf, u.shape).forward(u)
    return _weight(parameters) * _total_variation(u) + float(np.sum((seen - z) ** 2)) / 2


def _rof_anisotropic(u: Array, z: Array, parameters: Mapping[str, Any]) -> float:
    variation = float(np.abs(_differences(u)).sum())
    return _weight(parameters) * variation + float(np.sum((u - z) ** 2)) / 2


def _rlo(u: Array, z: Array, parameters: Mapping[str, Any]) -> float:
    ratio = z / u
    fit = parameters["alpha"] * ratio + parameters["beta"] * (ratio - 1) ** 2 / 2
    return _total_variation(u) + float(fit.sum())


def _aa2(u: Array, z: Array, parameters: Mapping[str, Any]) -> float:
    return _total_variation(u) + float(parameters["alpha"] * np.sum(u + z * np.exp(-u)))


def _weberized(u: Array, z: Array, parameters: Mapping[str, Any]) -> float:
    plain = parameters["alpha1"] * _total_variation(u)
    relative = parameters["alpha2"] * _total_variation(np.log(u))
    return float(plain + relative + np.sum(np.log(u) + z / u))


#: By model, with the power of the image's unit that the energy is given in. ROF's is in the
#: input's units, as that of its primal-dual solver is, so that all of its solvers share one curve.
_ENERGIES: dict[str, tuple[Energy, int]] = {
    "rof": (_rof, 2),
    "rof_anisotropic": (_rof_anisotropic, 2),
    "rlo": (_rlo, 0),
    "aa2": (_aa2, 0),
    "weberized": (_weberized, 0),
}


def energy_of(
    entry: Entry, z: Array, parameters: Mapping[str, Any], unit: float
) -> Callable[[Array], float] | None:
    """As a function of the iterate. Gradient projection has none, since its weights change."""
    if entry.model.name not in _ENERGIES or entry.solver == "gradient_projection":
        return None
    energy, power = _ENERGIES[entry.model.name]
    return lambda u: energy(np.asarray(u, float), z, parameters) * unit**power
