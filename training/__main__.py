"""Remakes the weights that the package ships, on one core.

Stop it whenever you like. The same command resumes from the checkpoints in its folder.
"""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path

import torch

from . import export, optimising, prior, reader, scenes, softness

STEPS = {"reader": 6000, "softness": 3000, "prior": 150_000}


def main() -> None:
    parser = ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--only", choices=STEPS, help="one of the networks")
    parser.add_argument("--steps", type=int, help=f"in place of {STEPS}")
    parser.add_argument(
        "--folder", type=Path, default=Path.home() / ".cache" / "despeckle-training"
    )
    options = parser.parse_args()
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    clean = scenes.stored(folder)
    for name in [options.only] if options.only else STEPS:
        torch.manual_seed(0)
        run = partial(
            optimising.train, steps=options.steps or STEPS[name], checkpoint=folder / f"{name}.pt"
        )
        if name == "reader":
            loss = partial(reader.loss, reader.stored(folder, clean))
            export.estimator(run(reader.Network(), loss, rate=reader.RATE), name)
        elif name == "softness":
            loss = partial(softness.loss, softness.examples(clean, 7000))
            export.estimator(run(softness.Network(), loss, rate=softness.RATE), name)
        else:
            export.prior(run(prior.Network(), partial(prior.loss, clean), rate=prior.RATE))


if __name__ == "__main__":
    main()
