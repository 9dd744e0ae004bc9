"""The warnings of one point, also while other threads compute other points."""

import contextlib
import functools
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from w3core.errors import ModelWarning

# Python's warning filters belong to the whole process. So the first thread to listen sets them, and the last resets.
_lock = threading.Lock()
_filters = contextlib.ExitStack()
_listeners: dict[int, list[str]] = {}


@contextlib.contextmanager
def warnings_heard() -> Iterator[list[str]]:
    """Collect the texts of this thread's `ModelWarning`s in a list, in place of showing them."""
    thread = threading.get_ident()
    texts: list[str] = []
    with _lock:
        if not _listeners:
            _filters.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = functools.partial(_show, warnings.showwarning)
        outer = _listeners.get(thread)
        _listeners[thread] = texts
    try:
        yield texts
    finally:
        with _lock:
            del _listeners[thread]
            if outer is not None:
                _listeners[thread] = outer
            if not _listeners:
                _filters.close()


def _show(as_usual: Callable[..., None], message: Warning | str, category: type[Warning], *where: Any) -> None:
    texts = _listeners.get(threading.get_ident())
    if texts is None or not issubclass(category, ModelWarning):
        as_usual(message, category, *where)
    elif str(message) not in texts:
        texts.append(str(message))
