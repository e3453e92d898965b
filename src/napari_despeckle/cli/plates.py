"""Writing a plate. Its fields are outputs of their own in a hidden folder, until all are done."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from .._types import Progress
from ..files.arrays.ours import OURS
from ..files.arrays.plates import fields_of, write_groups
from ..files.arrays.record import RECORD
from ..files.replacing import check_free, deliver
from ..files.staging import staged
from ..jobs.plan import Record
from .scenes import Input


@dataclass
class Plate:
    source: Path
    path: Path
    fields: list[Input]
    overwrite: bool
    #: By the path of each field that is done: where it lies, and its record.
    done: dict[str, tuple[Path, Record]] = field(default_factory=dict)

    @property
    def _waiting(self) -> Path:
        return self.path.absolute().with_name(f".{self.path.absolute().name}.fields")

    def waiting_place(self, one: Input) -> Path:
        return self._waiting / f"{one.name}.ome.zarr"

    @property
    def missing(self) -> list[str]:
        return [one.field for one in self.fields if one.field not in self.done]

    @property
    def has_news(self) -> bool:
        return any(path.is_relative_to(self._waiting) for path, _ in self.done.values())

    def assemble(self, progress: Progress) -> None:
        """From the fields that are done. It never loses one of an earlier plate to a failure."""
        earlier = fields_of(self.path) if self.path.is_dir() else []
        is_superset = bool(earlier) and set(earlier) <= set(self.done)
        if earlier and not is_superset and self.missing:
            raise ValueError(f"some of its fields failed, so {self.path} stays as it was")
        places = {
            one.field: self.waiting_place(one) for one in self.fields if one.field in self.done
        }
        for name, (path, _) in self.done.items():
            progress(1.0)
            if path != places[name]:  # but in the earlier plate
                shutil.rmtree(places[name], ignore_errors=True)
                with staged(places[name], overwrite=False) as stage:
                    shutil.copytree(path, stage.path)
        new = self._waiting / "plate"
        shutil.rmtree(new, ignore_errors=True)
        with staged(new, overwrite=False) as stage:
            write_groups(self.source, stage.path, places, {OURS: {RECORD: self.record}})
        check_free(self.path, self.overwrite or is_superset)
        self._deliver(new, places)
        shutil.rmtree(self._waiting, ignore_errors=True)

    def _deliver(self, new: Path, places: dict[str, Path]) -> None:
        """If it fails, the fields wait again, since they may have taken hours."""
        try:
            for name, path in places.items():
                path.rename(new / name)
            deliver(new, self.path.absolute(), self._waiting / "old")
        except BaseException:
            for name, path in places.items():
                if (new / name).exists():
                    (new / name).rename(path)
            raise

    @property
    def record(self) -> Record:
        """That of its first field, which says so."""
        _, first = next(iter(self.done.values()))
        methods = (
            f"This plate has {len(self.done)} fields, which were all processed with the same "
            f"settings. Each has its own record, and the first field's follows. {first['methods']}"
        )
        return first | {"methods": methods, "fingerprint": None}
