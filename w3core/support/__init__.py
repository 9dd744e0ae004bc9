"""What every layer uses: names for arrays, and the compiler with its cache."""

from w3core.support.arrays import Complexes, Flags, Integers, Reals
from w3core.support.compiled import KERNEL_CACHE, kernel, source_digest, user_cache

__all__ = ["KERNEL_CACHE", "Complexes", "Flags", "Integers", "Reals", "kernel", "source_digest", "user_cache"]
