"""Work in a thread of this process, always on the newest request."""

import threading
import traceback
from collections.abc import Iterator


class LatestInThread:
    """A request is a generator. It is dropped between two of its steps when a newer one comes."""

    def __init__(self) -> None:
        self._request: Iterator[object] | None = None
        self._lock, self.idle = threading.Lock(), threading.Event()
        self.idle.set()

    def want(self, steps: Iterator[object] | None) -> None:
        with self._lock:
            self._request = steps
            if steps is not None and self.idle.is_set():
                self.idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            with self._lock:
                if (steps := self._request) is None:
                    self.idle.set()
                    return
            try:
                next(steps)
            except Exception as error:
                with self._lock:
                    self._request = None if self._request is steps else self._request
                if not isinstance(error, StopIteration):  # such as a fault of the user's watcher
                    traceback.print_exc()
