"""Keeping a run's memory to what it uses."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Return it to the system. The GNU C library otherwise keeps what each thread freed, for that thread alone."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
