"""How kernels are compiled: by numba, without the GIL, into a cache that may fail."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


def source_digest() -> str:
    """A digest of all the code that kernels are made from."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


def cache_root() -> Path:
    if chosen := os.environ.get("W3LAB_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "w3lab"


# numba notices a change in a kernel's own file, but not in a kernel that it calls.
KERNEL_CACHE = cache_root() / f"kernels-{source_digest()}"


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation and nothing else."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: Function) -> Function:
    """Compile `function`. Only fused multiply-adds may change its rounding."""
    compiled = numba.njit(nogil=True, fastmath={"contract"}, error_model="numpy")(function)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(KERNEL_CACHE)
    try:
        with contextlib.suppress(RuntimeError):  # raised when no folder is writable
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)
