"""How kernels are compiled: by numba, without the GIL, into a cache that may fail."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

Function = TypeVar("Function", bound=Callable[..., Any])


def source_digest(marker: bytes = b"") -> str:
    """Return a short hash of numba's version and of every source file of the library that holds `marker`."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if marker in (source := path.read_bytes()):
            digest.update(source)
    return digest.hexdigest()[:16]


def user_cache() -> Path:
    """Return the folder of W3 Lab in the user's cache. It may not exist yet."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "w3lab"


# One folder for each state of the code: numba notices a change in a kernel's own file, but not in
# a kernel that it calls. So constants that kernels use must live in a file with a kernel.
KERNEL_CACHE = Path(os.environ.get("W3LAB_KERNELS") or user_cache() / "kernels") / source_digest(b"@kernel")


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """Tells numba to keep kernels in `KERNEL_CACHE`. Unlike numba's own locator, it accepts a read-only folder."""

    def get_cache_path(self) -> str:
        return str(KERNEL_CACHE)

    @classmethod
    def from_function(cls, function: object, file: str) -> "_Locator":
        return cls(function, file)


class _Located(CompileResultCacheImpl):  # type: ignore[misc]
    """numba's storage of compiled functions, with `_Locator` as its only locator."""

    _locator_classes = (_Locator,)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache of kernels for which a damaged file or a full disk costs a compilation and nothing else."""

    _impl_class = _Located

    def load_overload(self, signature: tuple[object, ...], context: object) -> object:
        """Return the cached kernel for this signature, or None. A faulty entry clears the kernel's index."""
        try:
            loaded = super().load_overload(signature, context)
            # Two processes that compile at once can leave the index pointing at the other's file.
            if loaded is None or loaded.signature.args == tuple(signature):
                return loaded
        except Exception:
            pass
        with contextlib.suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: object, data: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, data)


def kernel(function: Function) -> Function:
    """Compile `function`. Only fused multiply-adds may change its rounding."""
    compiled = numba.njit(nogil=True, fastmath={"contract"}, error_model="numpy")(function)
    compiled._cache = _ForgivingCache(function)  # noqa: SLF001
    return cast(Function, compiled)
