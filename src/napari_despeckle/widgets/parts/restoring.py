"""The settings that Despeckle and Deblur share, and what they find in the plane in view."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..._types import MOST_CHANNELS, Array, Progress
from ...jobs.recipes import Recipe
from ...jobs.settings import FUNCTIONS
from ...noise.estimation.survey import PlaneNoise
from ...noise.models import check_spec, decode_noise, encode_noise
from ...restore.findings import Findings
from ...stacks.destriping import destripes
from ...stacks.sample import sample_of
from ..forms.axes import AxesForm
from ..forms.controls import as_sentence
from ..forms.declared import DeclaredForm
from ..forms.noise import NoiseForm
from ..viewer.channels import names_of
from ..viewer.layers import Source
from ..viewer.origin import is_ancillary
from ..viewer.preview import Memory
from .inspector import Inspection
from .region import RegionChoice
from .subject import Subject

#: Off the GUI thread, it says more about the findings for a plane, or for its three colours.
Advise = Callable[[list[Findings]], list[str]]
#: Makes that for a layer, its source and its nodata value.
Adviser = Callable[[Any, Source, float | None], Advise]


@dataclass(frozen=True)
class Found:
    #: By the name of each channel or colour.
    noises: dict[str, PlaneNoise]
    #: That of the layer in the box, and of green for colour.
    own: PlaneNoise
    advice: list[str]


def doubts(found: list[Findings], neighbour: Array | None) -> list[str]:
    """`neighbour` is the sample of the plane beside the first."""
    each = (one.doubt(None if i else neighbour) for i, one in enumerate(found))
    return [as_sentence(doubt) for doubt in each if doubt]


def with_remembered_noise(filter: Any, memory: Memory) -> Any:
    """The noise is estimated once, however often the preview is renewed."""
    key = filter.noise, destripes(filter, ())
    if key not in memory.estimates:
        memory.estimates[key] = filter.survey(memory.sample, ())
    return replace(filter, noise=(memory.estimates[key],))


class Restoring:
    def __init__(self, function: str, subject: Subject, axes: AxesForm) -> None:
        self._subject, self._axes = subject, axes
        self.noise, self.declared = NoiseForm(), DeclaredForm(FUNCTIONS[function])
        self.controls = [*self.noise.controls, *self.declared.controls]

    def settings(self) -> dict[str, Any]:
        return {"noise": encode_noise(self.noise.value()), **self.declared.values()}

    def show_settings(self, recipe: Recipe) -> None:
        self.noise.show(decode_noise(recipe.settings["noise"]))
        self.declared.show(recipe.settings)

    def inspection(self, adviser: Adviser, region: RegionChoice) -> Inspection:
        """Of each channel. Of many bands, only of the layer in the box."""
        subject, family = self._subject, self.noise.family.value
        destripe, layers = self.declared.values().get("destripe", False), subject.channels()
        is_named = len(layers) > 1
        layers = [one for one in layers if one is subject.layer or not is_ancillary(one)]
        layers = layers if len(layers) <= MOST_CHANNELS else [subject.layer]
        names, own, channels = names_of(layers), layers.index(subject.layer), []
        for layer in layers:
            source = region.limited(layer, subject.source(layer))
            nodata = self._axes.settings(layer, source)["nodata"]
            channels.append((source, nodata, adviser(layer, source, nodata)))

        def work(progress: Progress) -> Found:
            noises, advice = [], {}
            for name, (source, nodata, advise) in zip(names, channels, strict=True):
                progress(0)
                planes = source.planes_in_view()
                spec = check_spec(family, planes[0].dtype.kind == "c")
                samples = (sample_of(plane, nodata) for plane in planes)
                found = [Findings.of(one, spec, source.instrument, destripe) for one in samples]
                noises += [one.noise for one in found]
                advice[name] = advise(found)
            is_colour = len(noises) > len(names)
            labels = "RGB" if is_colour else names if is_named else [""]
            named = dict(zip(labels, noises, strict=True))
            if is_colour and len(set(map(str, noises))) == 1:  # as in a grey scan stored as RGB
                named = {"": noises[1]}
            return Found(named, noises[1 if is_colour else own], _merged(advice))

        return work

    def show(self, found: Found | str) -> None:
        if isinstance(found, str):
            self.noise.found.value = found
        else:
            self.noise.show_estimates(found.noises, found.own.model, found.advice)


def _merged(advice: dict[str, list[str]]) -> list[str]:
    """Each line once. One that holds for only some channels names them."""
    lines = []
    for line in dict.fromkeys(line for own in advice.values() for line in own):
        names = [name for name, own in advice.items() if line in own]
        lines.append(line if len(names) == len(advice) else f"{', '.join(names)}: {line}")
    return lines
