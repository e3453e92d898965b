"""Time per iteration of each compiled solver, beside the NumPy statement that its test uses.

Usage: python benchmarks/solver_speed.py [MODEL ...]

One thread each, on 512 x 512 pixels, or fewer where the statement would take minutes.
"""

import sys
from functools import partial
from pathlib import Path

from report import table
from timing import best_times

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.catalogue.registry import find

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from statements import CASES

# (side, iterations)
SIZES = {
    **dict.fromkeys(("gfp", "lfp", "multigrid"), (96, 1)),
    **dict.fromkeys(("split_bregman_amg", "lagged_diffusivity_amg", "semi_implicit"), (256, 2)),
    "two_stage": (128, 1),
    "lagged_diffusivity": (256, 3),
    "reweighted": (512, 1),
    "rhpm1": (512, 3),
    "rhpm2": (512, 1),
}


def main(*models):
    rows = {}
    for model, solver, statement, top, parameters in CASES:
        if (model, solver) in rows or (models and model not in models):
            continue
        side, steps = (
            (96, 1) if (model, solver) == ("rof", "split_bregman") else SIZES.get(solver, (512, 8))
        )
        image = nd.add_noise(60 + 0.7 * landscape(side), nd.Speckle(16), seed=0) * (top / 255)
        entry = find(model, solver)
        defaults = {p.name: p.default for p in entry.parameters}
        ours = entry.start(image.astype(float), None, **(defaults | parameters))
        plain = statement(model, image.astype(float), **parameters)

        def advance(ours=ours):
            ours.step()
            ours.steps_done += 1

        def repeat(step, steps=steps):
            for _ in range(steps):
                step()

        times = best_times(partial(repeat, advance), partial(repeat, plain.__next__))
        each = [f"{1e9 * time / steps / side**2:.1f}" for time in times]
        rows[model, solver] = [model, solver, *each, f"{times[1] / times[0]:.0f}"]
    table(
        "ns per pixel and iteration", ["Model", "Solver", "Ours", "NumPy", "Ratio"], rows.values()
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
