"""Settings for a process that is wholly ours: a service, or the command line."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress

_M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -2, -3, -8


def tune_memory() -> None:
    # The books are millions of long-lived objects, with no cycles worth a frequent search.
    gc.set_threshold(200_000, 50, 1_000)
    atexit.register(gc.freeze)
    # glibc would hand each batch's buffers back to the system, and fault them in again.
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TOP_PAD, 2**24)
            # A day's reports are larger than any batch, and those it should hand back.
            mallopt(_M_MMAP_THRESHOLD, 2**21)
            # The threads take turns anyway, so each can reuse what another has freed.
            mallopt(_M_ARENA_MAX, 1)
