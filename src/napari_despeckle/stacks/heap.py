"""Keeping a tile's memory for the next tile."""

import numpy as np

#: About half of what the arrays of a tile take together.
_BLOCK_BYTES = 16 * 2**20


def keep_freed_memory() -> None:
    """Free one large block, which is never touched and so costs nothing.

    glibc keeps freed memory only up to twice the largest block that it has seen freed. In a fresh
    process, each tile would get new pages from the system, which takes a quarter of the time of
    `fast`. See M_MMAP_THRESHOLD in mallopt(3). Other allocators are unaffected.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
