"""Ctrl-C and SIGTERM, of which a server often gets several: `make` and shells pass on what they get themselves."""

import atexit
import math
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_SECONDS = 1.0  # A signal that comes this soon after the server's end was still meant for the server.


class StopSignals:
    """Turns both signals into calls of `stop`. A script that goes on after the server gets its own handlers back."""

    def __init__(self, stop: Callable[[], object]) -> None:
        self._stop = stop
        self._previous: dict[int, Any] = {}
        self._until = math.inf
        self.received = False

    def catch(self) -> None:
        """Take over the signals, if this is the main thread. No other can."""
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                self._previous.setdefault(number, signal.signal(number, self._receive) or signal.SIG_DFL)

    def release(self) -> None:
        """Give the signals back, but not before those that follow the first have passed."""
        if self.received:
            self._until = time.monotonic() + _ECHO_SECONDS
            atexit.register(_ignore)  # Python needs a while to end, and drops its handlers on the way.
        else:
            self._restore()

    def _receive(self, number: int, _: object) -> None:
        if time.monotonic() < self._until:
            self.received = True
            self._stop()
        else:
            self._restore()
            signal.raise_signal(number)

    def _restore(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)


def _ignore() -> None:
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
