"""Every compiled solver against its NumPy statement."""

from itertools import islice

import numpy as np
import pytest
import statements
from helpers import rms

import napari_despeckle as nd
from napari_despeckle._phantom import landscape

every_case = pytest.mark.parametrize("case", statements.CASES, ids=lambda case: "/".join(case[:2]))


def speckled(shape):
    clean = 60 + 0.7 * landscape(128)[30:, 50:][: shape[0], : shape[1]]
    return nd.add_noise(clean, nd.Speckle(16), seed=0).astype(float)


def test_every_pair_has_a_statement():
    tested_as_kernels = {("rof", "primal_dual"), ("so", "primal_dual")}
    stated = {case[:2] for case in statements.CASES} | tested_as_kernels
    assert stated == {
        (method.model, method.solver) for method in nd.methods() if method.model != "classic"
    }


@every_case
@pytest.mark.parametrize("shape", [(37, 45), (26, 32)])
def test_iterations_agree(case, shape):
    model, solver, statement, top, parameters = case
    image, steps = speckled(shape), 2 if solver in ("two_stage", "rhpm2", "multigrid") else 6
    *_, expected = islice(statement(model, image * top / 255, **parameters), steps)
    expected = expected * 255 / top
    result = nd.solve(image, model, solver, max_iter=steps, tol=0, data_range=255, **parameters)
    np.testing.assert_equal({name: result.parameters[name] for name in parameters}, parameters)
    # Two blocks at nearly the same distance may trade places at the edge of a group.
    # Algebraic coarsening likewise depends on near ties.
    share = 0.002 if solver == "two_stage" else 0.01 if "amg" in solver else 0.0005
    assert rms(result.image - expected) < share * rms(image - expected)


@pytest.mark.parametrize(
    "case",
    [case for case in statements.CASES if case[4].get("psf") is None],
    ids=lambda case: "/".join(case[:2]),
)
def test_a_frame_of_holes_is_a_border(case):
    model, solver, _, _, parameters = case
    options = {"max_iter": 2, "tol": 0, "data_range": 255, **parameters}
    if solver == "multigrid" or "amg" in solver:  # the frame changes the coarse grids
        options["max_iter"] = 25
    image = speckled((30, 41))
    plain = nd.solve(image, model, solver, **options).image
    framed = nd.solve(np.pad(image, 4, constant_values=np.nan), model, solver, **options).image
    # Blocks that overlap a hole are filled in by blurring, and those at a border by mirroring.
    share = 0.25 if solver == "two_stage" else 0.0005
    assert rms(framed[4:-4, 4:-4] - plain) < share * rms(image - plain)


def test_hybrid_energy_and_gap():
    image, parameters = speckled((20, 25)), {"lam": 1.0, "alpha": 0.5, "beta": 5.0}
    list(islice(statements.hybrid_primal_dual("hybrid", image, **parameters), 12))
    primal, dual = statements.hybrid_primal_dual.energies
    last = nd.solve(image, "hybrid", "primal_dual", max_iter=12, tol=0, **parameters).history[-1]
    assert last.energy == pytest.approx(primal, rel=1e-6)
    above_floor = primal - 5 * np.sum(1 + np.log(image))
    assert last.residual == pytest.approx((primal - dual) / above_floor, rel=1e-3)


def test_anisotropic_energy_and_gap():
    image = speckled((20, 25))
    list(islice(statements.anisotropic_primal_dual("", image, weight=20), 5))
    primal, dual = statements.anisotropic_primal_dual.energies
    last = nd.solve(image, "rof_anisotropic", "primal_dual", weight=20, max_iter=5, tol=0).history[
        -1
    ]
    np.testing.assert_allclose([last.energy, last.residual], [primal, 1 - dual / primal], rtol=1e-3)
