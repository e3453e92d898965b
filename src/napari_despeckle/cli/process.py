"""The commands that write images: denoise, deblur, apply and add-noise."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.threaded

from .._notes import collected, note
from .._types import Progress
from ..files.datasets import holds_datasets, save_dataset, to_restore, variables_of
from ..files.destination import Output
from ..files.formats import COG_WORD
from ..files.header import Image, SeveralImages
from ..files.interferograms import is_of_complex_bands, save_interferogram
from ..files.merging import save_merged
from ..files.replacing import check_free
from ..files.room import NoRoom
from ..files.saving import lineage_of, save, save_series
from ..files.staging import write_text
from ..jobs.paragraph import noise_in_short
from ..jobs.plan import Record, notes_in
from .advice import advise
from .console import for_each, printing_notes
from .errors import FAILED, describe
from .outcome import Outcome
from .paths import outputs_of
from .plates import Plate
from .report import Report
from .resuming import fingerprint_of, finished_earlier
from .scenes import Input, as_told, fields_in
from .series import runs_across_files, series_in
from .settings import recipe_of, sorted_out
from .sparing import check_apart, inputs_of_run

Facts = dict[str, Any]


@dataclass
class _Series:
    images: dict[Input, Image]
    fingerprint: str
    is_started: bool = False


def run(options: Namespace) -> int:
    try:
        with printing_notes():
            batch = Batch(options)
        with _cluster(options.scheduler), batch.reporting():
            return for_each([*batch.outputs], batch.work, options, batch.keep, batch.is_series)
    except NoRoom as error:  # for a recipe or a report. It is no mistake in the command.
        print(f"despeckle: {describe(error)}", file=sys.stderr)
        return FAILED


class Batch:
    """All that one command line is to do. Making it raises ValueError if that is wrong usage."""

    def __init__(self, options: Namespace) -> None:
        self._options, self._recipe = options, recipe_of(options)
        targets = outputs_of(options, self._recipe)
        self._inputs = inputs_of_run(targets, options)
        self._check_extras(list(targets.values()))
        self._plates: dict[Path, Plate] = {}
        #: For each image, in the order of the work. A plate comes after its fields.
        self.outputs: dict[Input, Path] = {}
        for one, path in targets.items():
            self.outputs |= self._fields(one, path) | {one: path}
        self._report = options.report and Report(options.report, self.outputs, options.overwrite)
        self._series = self._open_series() if self._is_series() else {}
        #: Those of a series, once it is done.
        self._facts: dict[Input, Facts] = {}
        #: The output of each image that several files hold between them.
        self._written: dict[object, Path] = {}
        if options.save_recipe:
            self._save_recipe(options.save_recipe)

    @property
    def is_series(self) -> bool:
        """If so, the work on all its files is done at the turn of the first."""
        return bool(self._series)

    def work(self, one: Input, progress: Progress) -> tuple[Facts, str]:
        start = time.perf_counter()
        if self._series:
            facts = self._of_series(one, progress)
        elif one.path in self._plates and not one.field:
            facts = self._of_plate(self._plates[one.path], progress)
        else:
            facts = self._of_image(one, progress)
        seconds = round(time.perf_counter() - start, 3)
        facts = {"output": str(self.outputs[one]), "seconds": seconds, **facts}
        if "record" in facts:
            facts["noise_found"] = noise_in_short(facts["record"])
        return facts, "" if self._options.quiet else _in_words(one, facts)

    def keep(self, outcome: Outcome) -> None:
        if self._report:
            self._report.add(outcome)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """The report is written before any work, and again however the run ends."""
        if self._report:
            self._report.write()
        try:
            yield
        finally:
            if self._report:
                self._report.write()

    def _check_extras(self, written: list[Path]) -> None:
        for flag in "--save-recipe", "--report":
            if path := vars(self._options)[flag[2:].replace("-", "_")]:
                self._inputs.check_spared_by(path, flag)
                check_apart(flag, path, written)
                written = [*written, path]

    def _save_recipe(self, path: Path) -> None:
        text = self._recipe.text()
        is_saved = self._options.resume and path.is_file() and path.read_text("latin-1") == text
        if not is_saved:
            write_text(path, text, self._options.overwrite)

    def _fields(self, one: Input, path: Path) -> dict[Input, Path]:
        """Those of a plate. One that may not be written gets none, and so only one error."""
        if one.label or not (fields := fields_in(one.path)):
            return {}
        options = self._options
        self._plates[one.path] = Plate(one.path, path, fields, options.overwrite)
        with suppress(ValueError):
            self._check_writable(path, options.overwrite or options.resume)
            return {field: path / field.field for field in fields}
        return {}

    def _check_writable(self, path: Path, overwrite: bool) -> None:
        self._inputs.check_spared_by(path)
        if self._options.resume and not overwrite and os.path.lexists(path):
            raise ValueError(
                f"{path} exists, but was not made from this image with these settings and this "
                "release: add --overwrite to replace it"
            )
        check_free(path, overwrite)

    def _output(self, path: Path) -> Output:
        options = self._options
        output = Output(path, options.dtype, options.overwrite, options.zarr_format)
        is_cog = options.format == COG_WORD
        return replace(output, compression=options.compression, is_cloud_optimised=is_cog)

    def _of_image(self, one: Input, progress: Progress) -> Facts:
        path = self.outputs[one]
        try:
            image = sorted_out(one, self._recipe, self._options)
        except SeveralImages as several:
            return self._of_dataset(one, several, progress)
        key = image.files, image.part
        if image.header.spans_files and key in self._written:
            return {"output": str(self._written[key]), "is_part": True}
        output, plate = self._output(path), self._plates.get(one.path)
        fingerprint = fingerprint_of([image], self._recipe, output)
        record = finished_earlier(path, fingerprint) if self._options.resume else None
        if not record and plate:
            if path.exists():  # in an earlier plate
                self._check_writable(path, output.overwrite)
            output = replace(output, path=plate.waiting_place(one), overwrite=True)
            record = finished_earlier(output.path, fingerprint)
        if record:
            facts = _skipped(record)
        else:
            self._check_writable(output.path, output.overwrite)
            advise(image, self._recipe)
            known = _known(one, image, fingerprint)
            if self._recipe.function == "merge_repeats":
                facts = save_merged(image, self._recipe, output, progress, known)
            elif is_of_complex_bands(image, self._recipe):
                facts = save_interferogram(image, self._recipe, output, progress, known)
            else:
                facts = save(image, self._recipe, output, progress, known, may_resume=True)
        self._written[key] = path
        if plate:
            plate.done[one.field] = output.path, facts["record"]
        return facts

    def _of_dataset(self, one: Input, several: SeveralImages, progress: Progress) -> Facts:
        """Raises `several` again, unless they are the variables of a dataset, and stay so."""
        output = self._output(self.outputs[one])
        is_whole = one.series is None and holds_datasets(output)
        if not (is_whole and (variables := variables_of(one.path, several.names))):
            raise several
        chosen = to_restore(variables, self._recipe)
        images = {name: as_told(image, self._options) for name, image in chosen.items()}
        fingerprint = fingerprint_of([*images.values()], self._recipe, output)
        if self._options.resume and (record := finished_earlier(output.path, fingerprint)):
            return _skipped(record)
        self._check_writable(output.path, output.overwrite)
        known = {
            name: _known(replace(one, name=name), image, fingerprint)
            for name, image in images.items()
        }
        return save_dataset(images, self._recipe, output, progress, known)

    def _of_plate(self, plate: Plate, progress: Progress) -> Facts:
        self._check_writable(plate.path, plate.overwrite or self._options.resume)
        if not plate.done:
            raise ValueError("none of its fields could be written")
        is_skipped = not plate.has_news
        if not is_skipped:
            plate.assemble(progress)
        if missing := plate.missing:
            listed = ", ".join(missing[:6]) + ", ..." * (len(missing) > 6)
            raise ValueError(f"{plate.path} lacks the fields that failed: {listed}")
        return {"fields": len(plate.done), "skipped": is_skipped}

    def _is_series(self) -> bool:
        axis, first = self._recipe.settings.get("joint_axis"), next(iter(self.outputs))
        if axis is not None and len(self.outputs) > 1:
            with collected(), suppress(OSError, ValueError):  # it is reported in turn
                return runs_across_files(axis, first.opened(self._options), self._recipe.ndim)
        return bool(axis == "files")

    def _open_series(self) -> dict[Input, _Series]:
        """For each input, the one that it belongs to."""
        if self._plates:
            raise ValueError(
                "the fields of a plate show different places, so they cannot be denoised together: "
                "leave out --joint-axis files"
            )
        images = {}
        for one in self.outputs:
            try:
                images[one] = sorted_out(one, self._recipe, self._options)
            except (OSError, ValueError) as error:
                raise ValueError(f"{one}: {describe(error, one.path)}") from None
        found: dict[Input, _Series] = {}
        for dates in series_in(images):
            output = self._output(self.outputs[next(iter(dates))])
            series = _Series(dates, fingerprint_of([*dates.values()], self._recipe, output))
            for one in dates:
                is_ours = bool(self._earlier(one, series))
                self._check_writable(self.outputs[one], self._options.overwrite or is_ours)
            found |= dict.fromkeys(dates, series)
        return found

    def _earlier(self, one: Input, series: _Series) -> Record | None:
        is_resumed = self._options.resume
        return finished_earlier(self.outputs[one], series.fingerprint) if is_resumed else None

    def _of_series(self, one: Input, progress: Progress) -> Facts:
        """All of the work is done at the first file's turn, unless all of it was done earlier."""
        series = self._series[one]
        if not series.is_started:
            series.is_started = True
            records = {each: self._earlier(each, series) for each in series.images}
            if all(records.values()):
                self._facts |= {each: {"record": r, "skipped": True} for each, r in records.items()}
            else:
                self._facts |= self._save_series(series, progress)
        if one not in self._facts:
            raise ValueError(
                "it was not written, because the series of files that it belongs to failed"
            )
        facts = self._facts[one]
        return _skipped(facts["record"]) if facts.get("skipped") else facts

    def _save_series(self, series: _Series, progress: Progress) -> dict[Input, Facts]:
        images, start, outputs = series.images, time.perf_counter(), []
        for one in images:
            output = self._output(self.outputs[one])
            outputs.append(
                replace(output, overwrite=True) if self._earlier(one, series) else output
            )
        known = [_known(one, image, series.fingerprint) for one, image in images.items()]
        advise(next(iter(images.values())), self._recipe)
        each = save_series([*images.values()], self._recipe, outputs, progress, known)
        seconds = round((time.perf_counter() - start) / len(each), 3)
        return {one: facts | {"seconds": seconds} for one, facts in zip(images, each, strict=True)}


def _known(one: Input, image: Image, fingerprint: str) -> Record:
    return lineage_of(image) | {"source": one.title, "fingerprint": fingerprint}


def _skipped(record: Record) -> Facts:
    """The notes of the earlier run still hold."""
    for one in notes_in(record):
        note(one)
    return {"record": record, "skipped": True}


def _in_words(one: Input, facts: Facts) -> str:
    if facts.get("is_part"):
        return f"{one} is a part of {facts['output']}"
    if facts.get("skipped"):
        return f"{one} -> {facts['output']} (done earlier)"
    if "fields" in facts:
        return f"{one} -> {facts['output']} (a plate of {facts['fields']} fields)"
    details = [f"{facts['axes']} {' x '.join(map(str, facts['shape']))}", facts["dtype"]]
    if "variables" in facts:
        details.insert(0, " and ".join(facts["variables"]))
    if facts["resumed_parts"]:
        details.append(f"resumed after {facts['resumed_parts']} of {facts['parts']} parts")
    return f"{one} -> {facts['output']} ({', '.join(details)}, {facts['seconds']:.1f} s)"


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        # Left to choose, dask would import `distributed` only to find that there is no client.
        is_local = "distributed" not in sys.modules
        with dask.config.set(scheduler=dask.threaded.get) if is_local else nullcontext():
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler needs another package: pip install 'napari-despeckle[cluster]'"
        ) from None
    # A default client that fails to connect would stay the default.
    with Client(address, timeout=10, set_as_default=False) as client, client.as_current():
        yield
