"""What every layer uses: names for arrays, the compiler with its cache, and the work limit."""

from w3core.support.arrays import Complexes, Flags, Integers, Reals
from w3core.support.compiled import KERNEL_CACHE, kernel, source_digest, user_cache
from w3core.support.work import DEFAULT_WORK, Budget, eigh_work, product_work

__all__ = [
    "DEFAULT_WORK",
    "KERNEL_CACHE",
    "Budget",
    "Complexes",
    "Flags",
    "Integers",
    "Reals",
    "eigh_work",
    "kernel",
    "product_work",
    "source_digest",
    "user_cache",
]
