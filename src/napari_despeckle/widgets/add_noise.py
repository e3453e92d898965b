"""The widget of `add_noise`."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets

from .._checks import number
from .._methods.psf import shrunk
from ..api import add_noise
from ..noise.models import Gaussian, Mixed, NoiseModel, Poisson, Speckle
from ..noise.synthesis import SharedDraw
from .numbers import number_box, read_number
from .panel import wrapped_label
from .processor import Job, Processor
from .psf_form import PsfForm


def _by_variance(variance: float, domain: str, correlation: float) -> Speckle:
    return Speckle(1 / number("variance", variance, above=0), domain, correlation)


# name: (title, formula, the function that makes the model, its arguments before the correlation)
_KINDS: dict[str, tuple[str, str, Callable[..., NoiseModel], tuple[str, ...]]] = {
    "speckle": (
        "Speckle, by looks",
        "Gamma noise of mean 1 and variance 1/looks multiplies the intensity.",
        Speckle,
        ("looks", "domain"),
    ),
    "speckle_variance": (
        "Speckle, by variance",
        "Gamma noise of mean 1 multiplies the intensity.",
        _by_variance,
        ("variance", "domain"),
    ),
    "rayleigh": (
        "Rayleigh",
        "Single-look amplitude speckle: a factor of mean square 1.",
        lambda c: Speckle(1, "amplitude", c),
        (),
    ),
    "gaussian": ("Additive Gaussian", "z = u + sigma·η", Gaussian, ("sigma",)),
    "multiplicative": (
        "Multiplicative Gaussian",
        "z = u·(1 + relative sigma·η)",
        lambda cv, c: Mixed(0, cv, c),
        ("cv",),
    ),
    "poisson": (
        "Poisson",
        "z = gain·Poisson(u/gain)",
        lambda gain, c: Poisson(gain, correlation=c),
        ("gain",),
    ),
    "mixed_shared": (
        "Mixed, one draw",
        "z = u + (sigma + relative sigma·u)·η",
        SharedDraw,
        ("sigma", "cv"),
    ),
    "mixed": ("Mixed, two draws", "z = u + sigma·η + relative sigma·u·ζ", Mixed, ("sigma", "cv")),
}
_NUMBERS = {
    "looks": ("Looks", "4", "Fewer is noisier. It may be fractional."),
    "variance": ("Variance", "0.03", "Of the factor on the intensity."),
    "sigma": ("Sigma", "10", "In the image's units."),
    "cv": ("Relative sigma", "0.2", "0.2 is 20% of the signal."),
    "gain": ("Gain", "4", "Image units per photon. More is noisier."),
    "correlation": (
        "Correlation",
        "0",
        "Of neighbouring pixels, from 0 to under 1. Real speckle has 0.3 to 0.6.",
    ),
}


class AddNoise(Processor):
    """Corrupt a clean layer, to try methods where the truth is known."""

    has_preview = False

    def _build_settings(self) -> list[Any]:
        self._kind = widgets.ComboBox(
            name="noise", label="Noise", choices=[(kind[0], name) for name, kind in _KINDS.items()]
        )
        self._formula = wrapped_label("formula")
        self._arguments: dict[str, Any] = {
            "domain": widgets.ComboBox(
                name="domain", label="Pixels hold", choices=["intensity", "amplitude"]
            )
        }
        for name, (label, default, tooltip) in _NUMBERS.items():
            self._arguments[name] = number_box(name, label, tooltip)
            self._arguments[name].value = default
        self._seed = widgets.SpinBox(
            name="seed", label="Seed", max=2**31 - 1, tooltip="The same seed gives the same noise."
        )
        self._psf = PsfForm(self._image_layers, optional=True)
        self._psf.controls[0].label = "Blur first"
        self._kind.changed.connect(self._show_arguments)
        self._show_arguments()
        return [
            self._kind,
            self._formula,
            *self._arguments.values(),
            self._seed,
            *self._psf.controls,
        ]

    def _show_arguments(self) -> None:
        _, self._formula.value, _, names = _KINDS[self._kind.value]
        for name, control in self._arguments.items():
            control.visible = name in (*names, "correlation")

    def _job(self) -> Job:
        _, _, make, names = _KINDS[self._kind.value]
        values = {}
        for name in (*names, "correlation"):
            control = self._arguments[name]
            values[name] = control.value if name == "domain" else read_number(control)
            if values[name] is None:
                raise ValueError(f"{control.label} is empty: type a number")
        model, seed, psf = (
            make(*values.values()),
            self._seed.value,
            self._psf.value(self._layer.value),
        )

        def process(array: Any, coarser: float, **options: Any) -> Any:
            kernel = None if psf is None else shrunk(psf, coarser)
            return add_noise(array, model, seed=seed, psf=kernel, **options)

        settings = {"function": "add_noise", "noise": self._kind.value, **values, "seed": seed}
        return Job(process, "noisy", settings if psf is None else {**settings, "psf": psf.tolist()})
