import numpy as np
import pytest

from napari_despeckle.numerics.loop import Solver, run


class Geometric(Solver):
    remedy = "lower dt"

    def __init__(self, factor):
        super().__init__()
        self.factor, self.value = factor, np.float64(1)

    def step(self):
        self.value *= self.factor
        return {"change": self.value}

    def image(self):
        return np.array([[self.value]])


def test_stops_at_the_first_step_within_tol():
    result = run(Geometric(0.5), 100, 0.1)
    assert (result.iterations, result.converged) == (4, True)
    assert result.history["change"].tolist() == [0.5, 0.25, 0.125, 0.0625]


def test_tol_zero_runs_every_step_even_at_rest():
    result = run(Geometric(0), 7, 0)
    assert (result.iterations, result.converged, len(result.history)) == (7, False, 7)


def test_divergence_names_the_parameter():
    with pytest.raises(ValueError, match=r"diverged.*lower dt"):
        run(Geometric(1e100), 100, 1e-3)


def test_progress_rises_to_one():
    seen = []
    run(Geometric(0.9), 4, 0, seen.append)
    assert seen == [0, 0.25, 0.5, 0.75, 1]
