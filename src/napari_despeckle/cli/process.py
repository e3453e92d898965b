"""The commands that write images: denoise, deblur, apply and add-noise."""

import time
import warnings
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from .._types import Progress
from ..files.header import Image
from ..files.saving import Output, completed, save
from ..files.staging import check_free, identities, overlaps, write_text
from ..jobs.recipes import Recipe
from ..noise.estimation.fit import check_spec
from ..restore.findings import Findings
from ..stacks.sample import sample_of
from .console import for_each
from .inspect import channels_of
from .paths import opened, outputs_of
from .settings import recipe_of


def run(options: Namespace) -> int:
    recipe = recipe_of(options)
    outputs = outputs_of(options.inputs, options.output, options.format)
    precious = identities(outputs)
    if options.save_recipe:
        if overlaps(options.save_recipe, precious):
            raise ValueError(f"--save-recipe {options.save_recipe} would replace an input")
        write_text(options.save_recipe, recipe.text(), options.overwrite)

    def work(path: Path, progress: Progress) -> tuple[dict[str, Any], str]:
        start, target = time.perf_counter(), outputs[path]
        if overlaps(target, precious):
            raise ValueError(f"the output {target} would replace an input: choose another name")
        check_free(target, options.overwrite)
        output = Output(target, options.dtype, options.overwrite, options.zarr_format)
        image = opened(path, options)
        facts = save(image, recipe, output, path, progress, may_resume=True)
        if recipe.function == "denoise" and isinstance(recipe.settings["noise"], str):
            _note_faint_noise(image, completed(recipe, image))
        seconds = time.perf_counter() - start
        details = [f"{facts['axes']} {' x '.join(map(str, facts['shape']))}", facts["dtype"]]
        if facts["resumed_parts"]:
            details.append(f"resumed after {facts['resumed_parts']} of {facts['parts']} parts")
        text = f"{path} -> {target} ({', '.join(details)}, {seconds:.1f} s)"
        return {
            "output": str(target),
            **facts,
            "seconds": round(seconds, 3),
        }, "" if options.quiet else text

    with _cluster(options.scheduler):
        return for_each(list(outputs), work, options)


def _note_faint_noise(image: Image, recipe: Recipe) -> None:
    """Each channel is judged by its middle plane."""
    spec = check_spec(recipe.settings["noise"], image.data.dtype.kind == "c")
    for name, stack in channels_of(image).items():
        plane = stack[tuple(size // 2 for size in stack.shape[:-2])]
        findings = Findings.of(sample_of(plane, recipe.settings.get("nodata")), spec)
        if findings.is_faint:
            warnings.warn(
                f"almost no noise was found{name and ' in '}{name} ({findings.noise}), so little "
                "has changed. If you see noise, name its kind (--noise ultrasound, speckle or "
                "poisson) or its level (--noise gaussian --sigma N)",
                stacklevel=1,
            )


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs: pip install 'napari-despeckle[cluster]'") from None
    client: AbstractContextManager[Any] = Client(address, timeout=10)
    return client
