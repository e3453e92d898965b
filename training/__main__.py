"""Remakes the weights that the package ships, on one core.

Stop it whenever you like. The same command resumes from the checkpoints in its folder.
"""

from argparse import ArgumentParser
from functools import partial
from pathlib import Path

import torch

from . import blur_weights, estimator, export, movie_prior, optimising, prior, scenes, volume_prior

#: In the order in which they build on each other.
STEPS = {
    **{"estimator": 20_000, "blur_weights": 3000, "prior": 150_000},
    **{"movie_prior": 15_000, "volume_prior": 20_000},
}
_MODULES = dict(
    zip(STEPS, (estimator, blur_weights, prior, movie_prior, volume_prior), strict=True)
)
#: The share of the usual rate at which shipped weights are trained further.
_FURTHER_RATE = 1 / 3


def main() -> None:
    parser = ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--only", choices=STEPS, help="one of the networks")
    parser.add_argument("--steps", type=int, help=f"in place of {STEPS}")
    parser.add_argument("--photographs", type=Path, help="a folder of more PNG and JPEG files")
    parser.add_argument("--further", action="store_true", help="start from the shipped weights")
    parser.add_argument(
        "--folder", type=Path, default=Path.home() / ".cache" / "despeckle-training"
    )
    parser.add_argument("--seed", type=int, default=0, help="for other examples, in another folder")
    options = parser.parse_args()
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    clean = scenes.stored(folder, options.photographs, options.seed)
    for name in [options.only] if options.only else STEPS:
        torch.manual_seed(0)
        module = _MODULES[name]
        net = module.Network()
        if options.further:
            net.load_state_dict(export.shipped(name))
        net = optimising.train(
            net,
            partial(module.loss, module.data(folder, clean, options.seed)),
            options.steps or STEPS[name],
            folder / f"{name}.pt",
            module.RATE * (_FURTHER_RATE if options.further else 1),
            options.seed,
        )
        export.write(net, name)


if __name__ == "__main__":
    main()
