"""Remakes the weights that the package ships.

Stop it whenever you like. The same command resumes from the checkpoints in its folder. New weights
replace the shipped ones only if they do better on pictures that neither has seen.
"""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

import torch

from napari_despeckle._types import Array

from . import (
    blur_weights,
    estimator,
    examples,
    export,
    manifest,
    movie_prior,
    optimising,
    prior,
    scenes,
    validation,
    volume_prior,
)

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


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("--only", choices=STEPS, help="one of the networks")
    add("--steps", type=int, help=f"in place of {STEPS}")
    add("--photographs", type=Path, help="a folder of more PNG and JPEG files")
    add("--micrographs", type=Path, help="a folder of scientific pictures, with an index.csv")
    add("--other-pictures", action="store_true", help="go on if they differ from the manifest")
    add("--further", action="store_true", help="start from the shipped weights")
    add("--folder", type=Path, default=Path.home() / ".cache" / "despeckle-training")
    add("--seed", type=int, default=0, help="for other examples, in another folder")
    add("--scenes", type=float, default=1, help="a factor on the number of drawn scenes")
    add("--examples", type=int, default=examples.COUNT, help="how many the estimator learns from")
    add("--device", default="cpu", help="as torch names it, such as cuda")
    add("--workers", type=int, default=1, help="the cores to use")
    return parser


def _train(name: str, clean: dict[str, Array], options: Namespace) -> None:
    torch.manual_seed(0)
    module = _MODULES[name]
    net, shipped = module.Network().to(options.device), module.Network().to(options.device)
    shipped.load_state_dict(export.shipped(name))
    if options.further:
        net.load_state_dict(shipped.state_dict())
    count = [options.examples] if module is estimator else []
    data = module.data(options.folder, clean, options.seed, options.workers, *count)
    net = optimising.train(
        net,
        partial(module.loss, data),
        options.steps or STEPS[name],
        options.folder / f"{name}.pt",
        module.RATE * (_FURTHER_RATE if options.further else 1),
        options.seed,
    )
    unseen = module.held_out(validation.unseen_scenes(), validation.EXAMPLES, validation.SEED)
    verdict = validation.validate(module, net, shipped, unseen)
    print(
        f"{name}: the loss on unseen pictures is {verdict.new:.4f}, and was {verdict.shipped:.4f}."
    )
    if not verdict.passes:
        sys.exit(f"The shipped weights stay. The new ones are in {options.folder}.")
    export.write(net, name)


def main(arguments: list[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    folders = {"photographs": options.photographs, "micrographs": options.micrographs}
    differences = [one for pair in folders.items() for one in manifest.differences(*pair)]
    if differences and not options.other_pictures:
        sys.exit("\n".join([*differences[:10], "Add --other-pictures to train all the same."]))
    options.folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(options.workers)
    clean = scenes.stored(options.folder, *folders.values(), options.seed, options.scenes)
    for name in [options.only] if options.only else STEPS:
        _train(name, clean, options)


if __name__ == "__main__":
    main()
