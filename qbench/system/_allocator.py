"""Making the C library reuse the memory of large temporary arrays."""

from functools import cache

import numpy as np

# Just under the largest block that glibc adapts to, which is 32 MiB.
BLOCK_BYTES = 31 * 2**20


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing a training step's arrays back to the system, only to fault them in again in the next.

    Once glibc has freed a large block, it keeps up to twice that much free memory: see M_MMAP_THRESHOLD in mallopt(3).
    The block is never touched, so this costs nothing with any other C library.
    """
    np.empty(BLOCK_BYTES, np.uint8)
