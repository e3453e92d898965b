"""What users measure on a result, as `benchmarks/measurements.py` does."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import napari_despeckle as nd

EXPERIMENTS = runpy.run_path(Path(__file__).parents[2] / "benchmarks/experiments.py")["EXPERIMENTS"]


@pytest.mark.filterwarnings("ignore:the noise estimate is unsure")
@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda one: one.__name__)
def test_a_result_can_be_measured(experiment, quality):
    rows = experiment(partial(nd.denoise, quality=quality), np.random.default_rng(0))
    assert rows
    assert [row for row in rows if not row.lowest <= row.value <= row.highest] == []
