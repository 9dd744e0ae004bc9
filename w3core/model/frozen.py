"""A user's function as it is now, whatever later happens to the variables that it reads."""

import functools
import hashlib
import site
import sys
import sysconfig
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle

from w3core.model.model import Model

_registry_lock = threading.Lock()


@dataclass(frozen=True)
class Frozen:
    """A user's function, pickled once with the globals that it uses. Other processes get that copy.

    This process keeps calling the original: unpickling here would rebind the methods of the user's own classes.
    """

    content: bytes
    token: str  # unique to each call of `frozen`, so that equal pickles do not share an unpickled copy
    function: Callable[..., Model]

    @property
    def digest(self) -> str:
        """The SHA-256 of the pickled function."""
        return hashlib.sha256(self.content).hexdigest()

    def thawed(self) -> "Frozen":
        """Return the copy that other processes get, which calls the unpickled function."""
        return _thawed(self.content, self.token)

    def __call__(self, /, **values: object) -> Model:
        return self.function(**values)

    def __reduce__(self) -> tuple[Any, ...]:
        return _thawed, (self.content, self.token)


@functools.lru_cache(maxsize=2)
def _thawed(content: bytes, token: str) -> Frozen:
    """Unpickle a function. The cache lets a worker do that once for all of its tasks."""
    return Frozen(content, token, cloudpickle.loads(content))  # made by `frozen`, in the program that asks


def frozen(function: Callable[..., Model]) -> Frozen | None:
    """Return a snapshot of the function, or None if it cannot be pickled.

    A worker would import the user's modules afresh, so they are pickled by value. If that fails, they go by name.
    """
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    with _registry_lock:
        already = cloudpickle.list_registry_pickle_by_value()
        own = {
            module
            for name, module in sys.modules.copy().items()
            if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
            and not file.startswith(installed)
            and not name.startswith(("w3core", "w3lab", "__"))
            and name == module.__name__
            and name not in already
        }
        for by_value in (own, set()):
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            try:
                return Frozen(cloudpickle.dumps(function), uuid.uuid4().hex, function)
            except Exception:
                continue
            finally:
                for module in by_value:
                    cloudpickle.unregister_pickle_by_value(module)
    return None
