"""numba's cache of kernels, made quick to load, and harmless when it is stale or damaged.

This uses numba's private interface. Where that differs, the cache stays as numba has it.
"""

import hashlib
import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """Its digest, and the files of the package that it imports."""
    text = path.read_bytes()
    imported: list[Path] = []
    for dots, module, names in _IMPORT.findall(text):
        target = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        inside = (target / name for name in re.findall(r"\w+", names.decode()))
        modules = (one.parent / f"{one.name}.py" for one in (target, *inside))
        imported += filter(Path.is_file, modules)
    return hashlib.sha256(text).digest(), imported


@cache
def _stamp(path: Path) -> bytes:
    """It changes with a kernel's file, and with any that may give it a helper or a number."""
    seen, waiting = set(), [path]
    while waiting:
        if (one := waiting.pop()) not in seen:
            seen.add(one)
            waiting += _source(one)[1]
    return hashlib.sha256(b"".join(sorted(_source(one)[0] for one in seen))).digest()


def harden(compiled: Any) -> None:
    with suppress(ImportError, AttributeError):
        _load_quickly(compiled._cache)
    with suppress(AttributeError):
        _forgive_damage(compiled._cache)
    with suppress(AttributeError):
        _name_by_signature(compiled._cache._cache_file)
    with suppress(AttributeError, OSError):  # numba itself looks only at the kernel's own file
        index = compiled._cache._cache_file
        own = Path(compiled.py_func.__code__.co_filename)
        index._source_stamp = index._source_stamp, _stamp(own)


def _load_quickly(store: Any) -> None:
    """Before it loads from its cache, numba readies its compiler, which takes most of a second.

    Our kernels need only its memory runtime. A miss leads to the compiler, which readies itself.
    """
    from numba.core.runtime import rtsys

    usual, quick = store.load_overload, store._load_overload

    def load(*arguments: Any, **options: Any) -> Any:
        try:
            rtsys.initialize(arguments[1])
            return quick(*arguments, **options)
        except Exception:  # another numba, or a cache that cannot be read
            return usual(*arguments, **options)

    store.load_overload = load


def _name_by_signature(index: Any) -> None:
    """numba gives each version of a kernel the next free number, with no lock between processes.

    Two that save at once could leave one's code under the other's signature. With a number that
    follows from the signature and the processor, the worst is an entry that must be compiled again.
    """
    usual_save, usual_name = index.save, index._data_name

    def save(key: Any, data: Any) -> None:
        first = zlib.crc32(repr(key[:2]).encode())
        index._data_name = lambda number: usual_name(first + number)
        usual_save(key, data)

    index.save = save


def _forgive_damage(store: Any) -> None:
    """A cache that cannot be read or written costs a compilation, whatever unpickling raises."""
    usual_load, usual_save = store.load_overload, store.save_overload

    def load(*arguments: Any, **options: Any) -> Any:
        try:
            return usual_load(*arguments, **options)
        except Exception:
            with suppress(Exception):
                store.flush()
            return None

    def save(*arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            usual_save(*arguments, **options)

    store.load_overload, store.save_overload = load, save
