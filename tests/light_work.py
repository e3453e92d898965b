"""Work for worker processes, in a module that is quick to import."""

import os

from napari_despeckle._notes import note


def pid(tick):
    return os.getpid()


def chatty(tick):
    print("this is no pickle", flush=True)
    note("from afar")
    return os.getpid()


def failing(tick):
    raise ValueError(f"in {os.getpid()}")


def fatal_unless_in(parent, tick):
    return "survived" if os.getpid() == parent else os._exit(1)
