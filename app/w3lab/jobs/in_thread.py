"""Work in a thread of this process, always on the newest request."""

import threading
import traceback
from collections.abc import Iterator


class LatestInThread:
    """A thread that works on the newest request only.

    A request is a generator, which is dropped between two of its steps when a newer one comes. The event `idle` is set
    while there is none.
    """

    def __init__(self) -> None:
        self._request: Iterator[object] | None = None
        self._lock, self.idle = threading.Lock(), threading.Event()
        self.idle.set()

    def want(self, steps: Iterator[object] | None) -> None:
        """Run the generator `steps` in place of the present one. None only drops that."""
        with self._lock:
            self._request = steps
            if steps is not None and self.idle.is_set():
                self.idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        """Advance the newest request step by step, and end when there is none."""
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
