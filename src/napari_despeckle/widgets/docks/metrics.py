"""The Metrics panel."""

from typing import Any

import numpy as np
from magicgui import widgets
from napari.layers import Labels, Points, Shapes
from qtpy.QtWidgets import QPushButton, QTabWidget

from ..._types import Array, Progress
from ...catalogue.stops import Stop, in_words, recorded
from ...jobs.figures import ADDITIVE, Options, leftover
from ...jobs.recipes import Recipe
from ...metrics._reference import Tally
from ...noise.families.speckle import SpeckleFamily
from ...numerics.blur.psf import normalised
from ..forms.controls import holding, wrapped_label
from ..forms.layout import Layout
from ..forms.meanings import MEANINGS
from ..forms.numbers import number_box, read_number
from ..forms.plot import Plot
from ..forms.psf import PsfForm
from ..forms.table import MOST_SHOWN, FigureTable
from ..parts.inspector import Inspection
from ..parts.losses import TOOLTIP, lost_work
from ..parts.measurement import Columns, Measurement, of_stacks_of, of_views
from ..parts.objects import ObjectsPage, measured
from ..parts.runner import Work
from ..viewer.channels import channels_of, index_of, names_of
from ..viewer.layers import Source, add_plane, clean_origin_of, origin_of, settings_of
from ..viewer.objects import objects_of
from ..viewer.origin import nodata_of
from ..viewer.shapes import drawn
from .dock import Dock

_DOMAINS = [
    ("Auto", "auto"),
    *((title, name) for name, title in SpeckleFamily.titles.items()),
    ("Other noise", ADDITIVE),
]
_MARKS = (Labels, Shapes, Points)
_LARGEST_PLANE = 6000 * 6000


class Metrics(Dock):
    """Figures for the plane in view, with a clean reference or without."""

    def _build(self) -> Layout:
        self._noisy = self._subject.optional_layer(
            "noisy", "Before", "The original, noisy layer from which the layer above was made."
        )
        self._reference = self._subject.optional_layer(
            "reference",
            "Reference",
            "The noise-free image, if you have one. It is needed for PSNR and SSIM.",
        )
        self._shapes = self._subject.optional_layer(
            "shapes",
            "Shapes",
            "A Shapes layer. Draw an area on an even part of the image to measure its smoothness "
            "(the equivalent looks), or a line to plot a profile.",
            Shapes,
        )
        self._objects = self._subject.optional_layer(
            "objects",
            "Objects",
            "A Labels, Shapes or Points layer that marks what to measure on the Objects page.",
            _MARKS,
        )
        self._domain = widgets.ComboBox(
            name="domain",
            label="Noise",
            choices=_DOMAINS,
            tooltip="The kind of noise in the original. Speckle is assessed from the original "
            "divided by the result, and other noise from the original minus the result.",
        )
        self._peak = number_box(
            "peak",
            "Peak",
            "The brightest possible value, for PSNR and SSIM. If empty, the reference's maximum is "
            "used.",
        )
        self._nodata = number_box(
            "nodata",
            "Nodata",
            "Pixels with this value are not measured. If empty, the file's nodata value is used.",
        )
        self._psf = PsfForm(self._subject.image_layers, optional=True)
        self._note = wrapped_label("note")
        self.table = FigureTable(sortable=False)
        self.profile = Plot(self._viewer, "pixels along the line")
        self.convergence = Plot(self._viewer, "iteration", logarithmic=True)
        self.add_leftover, self.plot_convergence = QPushButton("Ratio layer"), QPushButton("Plot")
        self.add_leftover.setToolTip(
            "Adds a layer that shows what was removed from the plane in view. It should look like "
            "pure noise."
        )
        self.table.buttons.addWidget(self.add_leftover)
        self.add_lost, self.objects_page = QPushButton("Lost?"), ObjectsPage(self._viewer)
        self.add_lost.setToolTip(TOOLTIP)
        self.table.buttons.addWidget(self.add_lost)
        self.convergence.layout().addWidget(self.plot_convergence)
        self.tabs = QTabWidget()
        for page, title in (
            (self.table, "Figures"),
            (self.profile, "Profile"),
            (self.convergence, "Convergence"),
            (self.objects_page, "Objects"),
        ):
            self.tabs.addTab(page, title)
        self.table.setMinimumHeight(230)  # one for the tabs would let a taller page overlap itself
        self._inputs = [
            self._noisy,
            self._reference,
            self._shapes,
            self._domain,
            self._peak,
            self._nodata,
            *self._psf.controls,
        ]
        return self._with_settings(
            [self._subject.all_channels, *self._inputs[:3], self._objects, *self._inputs[3:]],
            remarks=[self._note],
            growing=holding("pages", self.tabs),
        )

    def _connect(self) -> None:
        self._runner.button.text = "Measure the whole stack"
        for control in self._inputs:
            control.changed.connect(self._inspector.soon)
        self.add_leftover.clicked.connect(lambda: self._runner.launch(self._leftover_work))
        self.plot_convergence.clicked.connect(lambda: self._runner.launch(self._convergence_work))
        self.add_lost.clicked.connect(lambda: self._runner.launch(self._lost_work))
        self.objects_page.measure.clicked.connect(lambda: self._runner.launch(self._objects_work))
        if self._viewer:
            self._viewer.layers.events.inserted.connect(self._on_layer_inserted)

    def _follows(self, layer: Any) -> bool:
        """Here results are the subject, and a layer that is only a reference to one is not."""
        return settings_of(layer).get("function") in ("denoise", "deblur", "apply")

    def _on_layer_inserted(self, event: Any) -> None:
        for box, kind in (self._shapes, Shapes), (self._objects, _MARKS):
            is_free = not (self._subject.is_closed or self._subject.present(box))
            if is_free and isinstance(event.value, kind):
                box.reset_choices()
                box.value = event.value

    def _on_layer_changed(self) -> None:
        """Follow a result back to its source, and that to the image that noise was added to."""
        layer = self._subject.layer
        is_noisy = clean_origin_of(layer, self._viewer) is not None
        noisy = None if is_noisy else origin_of(layer, self._viewer)
        self._subject.suggest(self._noisy, noisy)
        self._subject.suggest(
            self._reference, clean_origin_of(layer if is_noisy else noisy, self._viewer)
        )
        self.convergence.draw(
            {}, "Choose a layer that was made by one of the papers' methods, and press Plot."
        )
        super()._on_layer_changed()

    def _requests(self) -> dict[str, Measurement]:
        """By the name of each channel."""
        layers = self._subject.channels()
        return dict(zip(names_of(layers), map(self._request, layers), strict=True))

    def _counterpart(self, box: Any, layer: Any) -> Any:
        """Of the image that is chosen in a box, the channel that goes with this one."""
        chosen = self._subject.present(box)
        if chosen is None or layer is self._subject.layer:
            return chosen
        return channels_of(chosen, self._viewer).get(index_of(layer, self._viewer))

    def _request(self, layer: Any) -> Measurement:
        source = self._subject.source(layer)
        layers = {
            "image": layer,
            "noisy": self._counterpart(self._noisy, layer),
            "reference": self._counterpart(self._reference, layer),
        }
        layers = {role: one for role, one in layers.items() if one is not None}
        sources = {role: source.matching(layer, one) for role, one in layers.items()}
        if np.prod([source.levels[0].shape[axis] for axis in source.plane_axes]) > _LARGEST_PLANE:
            raise ValueError("The plane is too large to measure in the viewer: crop it first")
        shapes, psf = self._subject.present(self._shapes), self._psf.value(layer)
        areas, line = ([], None) if shapes is None else drawn(shapes, layer, source, self._viewer)
        peak = read_number(self._peak)
        nodata = read_number(self._nodata)
        options = Options(
            self._domain.value,
            peak if peak is None else Tally().peak(peak),
            nodata_of(layer) if nodata is None else nodata,
            psf if psf is None else normalised(psf),
        )
        return Measurement(
            sources, {role: one.name for role, one in layers.items()}, options, areas, line
        )

    # The plane in view

    def _inspection(self, source: Source) -> Inspection:
        requests, own = self._requests(), self._request(self._subject.layer)
        return lambda progress: (own, *of_views(requests, progress))

    def _show_inspection(self, findings: Any) -> None:
        self._note.value = findings if isinstance(findings, str) else ""
        self._note.visible = bool(self._note.value)
        if isinstance(findings, str):
            self.table.fill([], [], {})
            self.profile.draw({})
            self.add_leftover.setEnabled(False)
            self.add_lost.setEnabled(False)
            return
        request, columns, curves = findings
        view = request.sources["image"].view
        self._fill(request, columns, ", ".join(map(str, view)) if view else "")
        self.profile.draw(curves, "" if curves else "Draw a line on a Shapes layer.")
        self.add_leftover.setEnabled("noisy" in request.sources)
        self.add_lost.setEnabled("noisy" in request.sources)
        is_ratio = "Residual mean" not in next(iter(columns.values()))
        self.add_leftover.setText("Ratio layer" if is_ratio else "Residual layer")

    def _fill(self, request: Measurement, columns: Columns, plane: str) -> None:
        names = dict.fromkeys(name for column in columns.values() for name in column)
        rows: list[list[Any]] = [
            [name, *(column.get(name, np.nan) for column in columns.values())] for name in names
        ]
        context = {
            title: request.names.get(role, "")
            for title, role in (("Layer", "image"), ("Before", "noisy"), ("Reference", "reference"))
        }
        self.table.fill(["Figure", *columns], rows, {**context, "Plane": plane})
        for name in names:
            self.table.explain(name, MEANINGS[name])
        peak = next(iter(columns.values())).get("Peak")
        self._peak.native.setPlaceholderText(
            "" if peak is None else f"auto: {peak:.6g}" if peak > 0 else "needed for PSNR"
        )
        if self._runner.status.value.startswith("The whole"):
            self._runner.say()

    # Work on request

    def _work(self, source: Source, layer: Any) -> Work:
        requests, request = self._requests(), self._request(layer)

        def finish(columns: Columns) -> str:
            self._inspector.cancel()
            self._fill(request, columns, "all")
            return "The table shows the whole stack. It returns to the plane in view when you move."

        return lambda progress: of_stacks_of(requests, progress), finish

    def _leftover_work(self, source: Source, layer: Any) -> Work:
        request = self._request(layer)
        if "noisy" not in request.sources:
            raise ValueError("Choose the noisy layer under Before")

        def work(_: Progress) -> tuple[str, list[Array]]:
            colours = request.in_view()
            domain = request.resolved(colours[len(colours) // 2]).domain
            planes = [
                leftover(p["noisy"], p["image"], domain, request.options.nodata) for p in colours
            ]
            return "residual" if domain == ADDITIVE else "ratio", planes

        def finish(result: tuple[str, list[Array]]) -> str:
            kind, planes = result
            data, translate = source.placed(layer, planes, (0, 0))
            added = add_plane(
                self._viewer, layer, data, translate, f"{layer.name} {kind}", {"function": kind}
            )
            known = data[np.isfinite(data)]
            if known.size and (limits := np.percentile(known, [0.5, 99.5]))[1] > limits[0]:
                added.contrast_limits = added.contrast_limits_range = tuple(limits)
            added.colormap, added.blending, added.gamma = "gray", "translucent", 1
            return "Done."

        return work, finish

    def _pairs(self) -> list[tuple[Any, Any]]:
        """For each channel, its layer under Before, if there is one, and its own."""
        return [(self._counterpart(self._noisy, one), one) for one in self._subject.channels()]

    def _lost_work(self, *_: Any) -> Work:
        if not (pairs := [pair for pair in self._pairs() if pair[0] is not None]):
            raise ValueError("Choose the noisy layer under Before")
        return lost_work(self._viewer, pairs, read_number(self._nodata))

    def _objects_work(self, source: Source, layer: Any) -> Work:
        if (marks := self._subject.present(self._objects)) is None:
            raise ValueError("Under Objects, choose a Labels, Shapes or Points layer")
        layers = [own if before is None else before for before, own in self._pairs()]
        if any(map(self._follows, layers)):
            raise ValueError(
                "Objects must be measured on the original image, because a denoised one cannot "
                "give their errors. Choose the original under Before."
            )
        nodata = read_number(self._nodata)
        channels = {
            name: (source.matching(layer, one), nodata_of(one) if nodata is None else nodata)
            for name, one in zip(names_of(layers), layers, strict=True)
        }
        objects = objects_of(marks, layer, source, self._viewer)
        context = {"Layer": layers[0].name} if len(layers) == 1 else {}

        def finish(columns: Any) -> str:
            self.objects_page.fill(columns, context | {"Objects": marks.name})
            if not (count := len(columns["label"])):
                return f"'{marks.name}' marks no object. Paint or draw your objects on it first."
            some = f" The table shows {MOST_SHOWN} of {count} rows. The export has them all."
            return f"Measured in '{layers[0].name}'." + some * (count > MOST_SHOWN)

        return lambda progress: measured(channels, objects, progress), finish

    def _convergence_work(self, source: Source, layer: Any) -> Work:
        settings, origin = settings_of(layer), origin_of(layer, self._viewer)
        if settings.get("function") != "apply" or origin is None:
            raise ValueError(
                "Convergence can be plotted only for a layer made by one of the papers' methods, "
                "while its original layer is still open."
            )
        original = Source.of(origin, self._viewer)
        planes, names = (
            original.planes_in_view(),
            ("model", "solver", "options", "domain", "nodata"),
        )
        recipe = Recipe.of("apply", **{name: settings.get(name) for name in names})

        def work(progress: Progress) -> Stop:
            stack = recipe.stack(
                np.asanyarray(planes[len(planes) // 2]), (0, 1), original.instrument
            )
            with recorded() as stops:
                stack.filtered(recipe.filter(stack), progress)
            if not stops:
                raise ValueError("This filter does not iterate, so it has no convergence to plot.")
            return stops[0]

        def finish(stop: Stop) -> str:
            history = stop.history
            curves = {
                name: history[name]
                for name in ("change", "residual")
                if name in history.dtype.names
            }
            if "energy" in history.dtype.names:
                drop = history["energy"] - history["energy"].min()
                curves["energy above its minimum"] = drop / (drop.max() or 1)
            positive = {
                name: np.where(values > 0, values, np.nan) for name, values in curves.items()
            }
            self.convergence.draw(positive, in_words([stop]), first=1)
            return "Done."

        return work, finish
