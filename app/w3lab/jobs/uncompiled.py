"""What a process does about kernels that are not compiled yet: it interprets them, or takes turns compiling them."""

import contextlib
import functools
import math
import sys
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from w3core.support import KERNEL_CACHE

# Compiled, exp overflows to infinity and does not raise.
_MATH = types.SimpleNamespace(**vars(math) | {"exp": np.exp})


class NeedsCompiler(BaseException):
    """The interpreter cannot finish this computation. It is no `Exception`, which the library might handle."""


def _kernels() -> list[tuple[dict[str, Any], str, Any]]:
    """Every kernel under every name that it has in the library, as (a module's globals, name, kernel)."""
    scopes = [vars(module) for name, module in list(sys.modules.items()) if name.startswith("w3core.")]
    return [(scope, name, value) for scope in scopes for name, value in scope.items() if isinstance(value, Dispatcher)]


@contextlib.contextmanager
def interpreted(seconds: float) -> Iterator[None]:
    """Let Python run the kernels in this block. If one fails, or after so much processor time, `NeedsCompiler`."""
    deadline = time.process_time() + seconds

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        if time.process_time() > deadline:
            raise NeedsCompiler
        try:
            with np.errstate(all="ignore"):
                return _as_numba_returns(function(*arguments))
        except Exception as error:
            raise NeedsCompiler from error

    kernels, plain = _kernels(), _plain_functions()
    for scope, name, kernel in kernels:
        scope[name] = functools.partial(call, plain[kernel])
    try:
        yield
    finally:
        for scope, name, kernel in kernels:
            scope[name] = kernel


def _plain_functions() -> dict[Any, Callable[..., Any]]:
    """Each kernel as a Python function with globals of its own, in which it finds the others."""
    kernels = _kernels()
    copies = {scope["__name__"]: scope | {"math": _MATH} for scope, _, _ in kernels}
    plain: dict[Any, Callable[..., Any]] = {}
    for scope, name, kernel in kernels:
        source = kernel.py_func
        plain[kernel] = types.FunctionType(source.__code__, copies[source.__module__], name, source.__defaults__)
        copies[scope["__name__"]][name] = plain[kernel]
    return plain


def _as_numba_returns(value: Any) -> Any:
    """The value with Python's numbers in place of numpy's."""
    if type(value) is tuple:
        return tuple(map(_as_numba_returns, value))
    return value.item() if isinstance(value, np.generic) else value


def take_turns(on_waiting: Callable[[bool], None] = lambda _: None) -> None:
    """From now on, wait for a kernel that another process is compiling, and then load it from the cache.

    `on_waiting` gets True when this process begins to compile or to wait, and False when it goes on.
    """
    depth = 0

    def compile_in_turn(kernel: Any, signature: object) -> object:
        nonlocal depth
        # A kernel locks those that it calls, and none calls its caller, so no two processes wait for each other.
        with global_compiler_lock:
            depth += 1
            try:
                if depth == 1:
                    on_waiting(True)
                with _locked(f"{kernel.py_func.__module__}.{kernel.__name__}"):
                    return Dispatcher.compile(kernel, signature)
            finally:
                depth -= 1
                if depth == 0:
                    on_waiting(False)

    for _, _, kernel in _kernels():
        kernel.compile = functools.partial(compile_in_turn, kernel)


@contextlib.contextmanager
def _locked(name: str) -> Iterator[None]:
    """Hold a lock among processes, which ends with its holder. Where there is none to be had, go on without."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context((KERNEL_CACHE / f"{name}.lock").open("a")), fcntl.LOCK_EX)
        yield
