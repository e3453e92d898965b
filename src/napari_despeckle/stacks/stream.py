"""Computing a lazy result box by box, on this machine or a dask cluster, in bounded memory."""

import concurrent.futures
import math
import sys
import threading
import time
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any, Protocol

import dask
import numpy as np

from .._threads import THREADS, Pool
from .._types import Array, Progress, Region
from .lazy import Blocks
from .pool import Gauge
from .tiles import count_of, everything, parts, shape_of

# In pixels. A box grows past the usual size only to avoid unpacking a source chunk many times.
_USUAL_BOX, _LARGEST_BOX = 2**22, 2**25
# In pixels: the most in all the boxes that are under way, unless those are only a few.
_MOST_AT_ONCE = 2**26
# How much of a box counts as done while it waits to be written.
_BEFORE_WRITING = 0.95


class Sink(Protocol):
    @property
    def is_shared(self) -> bool:
        """Whether any thread or worker may call it. If not, pixels come to the caller's thread."""

    def __call__(self, box: Region, pixels: Array, /) -> None: ...


def _read_per_written(blocks: Blocks) -> float:
    """Each block holds its own copy of the overlap."""
    sides, shape = np.array(blocks.sides), np.array(blocks.planes.shape)
    margins = np.zeros_like(sides)
    margins[-blocks.ndim :] = blocks.filter.overlap
    return float(np.prod(np.minimum(sides + 2 * margins, shape) / sides))


def box_sides(blocks: Blocks) -> tuple[int, ...]:
    shape, sides = blocks.planes.shape, list(blocks.sides)
    largest = int(_LARGEST_BOX / _read_per_written(blocks))
    for wanted, budget in (blocks.planes.chunksize, largest), (shape, _USUAL_BOX):
        for axis in reversed(range(len(shape))):
            step = blocks.sides[axis]
            room = budget // (math.prod(sides) // sides[axis]) // step * step
            fitting = shape[axis] if wanted[axis] == shape[axis] else wanted[axis] // step * step
            sides[axis] = max(sides[axis], min(fitting, room))
    return tuple(sides)


class _Local:
    """Boxes take turns at the one pool of tiles. Having several hides reading and writing."""

    def __init__(self, box: int) -> None:
        """The planes of a box take turns, so it takes a box for each core to keep all at work."""
        self.width = max(min(3 + THREADS // 4, 8), min(THREADS + 1, _MOST_AT_ONCE // box))
        self._threads = Pool(self.width, "despeckle-box")
        self._stop = threading.Event()

    def gauge(self) -> Gauge | None:
        return Gauge(self._stop)

    def submit(self, work: Any) -> Any:
        # By its name, the scheduler would have dask import `distributed`.
        return self._threads.submit(work.compute, scheduler=dask.get)

    def close(self, _: Any) -> None:
        self._stop.set()
        self._threads.shutdown(cancel_futures=True)


@dataclass
class _Cluster:
    client: Any

    def gauge(self) -> Gauge | None:
        """Its workers report only the end of a box."""
        return None

    @property
    def width(self) -> int:
        return max(2 * int(sum(self.client.nthreads().values())), 2)

    def submit(self, work: Any) -> Any:
        return self.client.compute(work)

    def close(self, futures: Any) -> None:
        self.client.cancel(list(futures))


def _runner(box: int) -> _Local | _Cluster:
    distributed = sys.modules.get("distributed")
    try:
        return _Cluster(distributed.get_client()) if distributed else _Local(box)
    except ValueError:  # there is no active client
        return _Local(box)


def stream(
    blocks: Blocks,
    sink: Sink,
    progress: Progress,
    skip: Container[int],
    record: Callable[[int], None],
    within: Region | None = None,
) -> None:
    """Send all boxes but those numbered in `skip` to `sink`, and `record` each one's number after.

    Only those `within` a box of whole blocks are sent. An active `distributed.Client` does the
    work, if there is one.
    """
    within, sides = within or everything(blocks.planes.shape), box_sides(blocks)
    count = count_of(shape_of(within), sides)
    runner, finished = _runner(math.prod(sides)), 0
    running: dict[Any, tuple[int, Region, Gauge | None]] = {}

    def collect_until(is_enough: Callable[[], bool]) -> None:
        nonlocal finished
        while not is_enough():
            begun = sum(gauge.fraction for *_, gauge in running.values() if gauge)
            progress((finished + _BEFORE_WRITING * begun) / count)
            if not (done := [future for future in running if future.done()]):
                time.sleep(0.01)
            for future in done:
                (number, box, _), pixels = running.pop(future), future.result()
                if not sink.is_shared:
                    sink(box, pixels)
                finished += 1
                record(number)

    planned: tuple[Region | None, Any] = None, None
    try:
        for number, box in enumerate(parts(within, sides)):
            if number in skip:
                finished += 1
                continue
            if blocks.needs_more_than(box) and planned[0] != box[:-2]:
                plans = runner.submit(blocks.plans(box, runner.gauge()))
                collect_until(plans.done)
                planned = box[:-2], plans.result()
            # One task for all of a plane spares the graph that samples it, and the overlaps.
            cut = blocks if blocks.needs_more_than(box) else replace(blocks, undivided=True)
            gauge = runner.gauge()
            work = cut.graph(box, planned[1], gauge)
            if sink.is_shared:
                work = _delivery(work, box, cut.sides, sink)
            width = runner.width
            collect_until(lambda: len(running) < width)  # noqa: B023
            running[runner.submit(work)] = number, box, gauge
        collect_until(lambda: not running)
    except concurrent.futures.CancelledError as error:
        if type(error) is concurrent.futures.CancelledError:  # the caller's own
            raise
        raise ConnectionError(
            "the cluster's scheduler dropped the work, or has gone: check that it is running, and "
            "run the same command again"
        ) from error
    finally:
        runner.close(running)
    progress(1.0)


def _delivery(array: Any, box: Region, sides: tuple[int, ...], sink: Sink) -> Any:
    """A task that is done when each block has gone to the sink from where it was computed."""
    blocks = np.ravel(array.to_delayed())
    send = dask.delayed(sink, name="despeckle-write", pure=False, traverse=False)
    return dask.delayed(len)([send(*pair) for pair in zip(parts(box, sides), blocks, strict=True)])
