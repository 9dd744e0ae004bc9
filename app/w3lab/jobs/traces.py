"""A phase diagram that workers trace in turns, a moment at a time."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from w3core.errors import W3Error
from w3core.scans import Diagram, Tracing, load_diagram, save_diagram
from w3lab.jobs.worker import Outcome

_SECONDS = 0.45


class Task(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    settle: Callable[[Outcome | None], None]  # gets None if the job was dropped


class TracedMap:
    def __init__(
        self,
        start: Callable[[], Tracing],
        earlier: Diagram | None,
        file: Path | None,
        folder_bytes: float,
        in_workers: bool = True,
    ) -> None:
        self._state: Callable[[], Tracing] | Tracing | bytes = start
        self._in_workers = in_workers
        self._earlier, self._file, self._folder_bytes = earlier, file, folder_bytes
        self._claimed = threading.Lock()
        self.diagram: Diagram | None = None
        self.fraction, self.done, self.spoilt = 0.0, 0, False  # `done` counts the pictures
        with contextlib.suppress(W3Error, OSError):
            if file is not None:
                self.diagram, self.fraction, self.done = load_diagram(file), 1.0, 1
                file.touch()

    def claim(self) -> Task | None:
        if self.fraction == 1 or not self._claimed.acquire(blocking=False):
            return None
        return Task(_advance_in_worker if self._in_workers else _advance, (self._state, self._earlier), self._settle)

    def _settle(self, outcome: Outcome | None) -> None:
        self.spoilt |= bool(outcome and outcome.error)
        if outcome is not None and not outcome.error:
            self._state, diagram, fraction = outcome.value
            self._earlier, self.diagram = None, diagram or self.diagram
            self.fraction, self.done = fraction, self.done + (diagram is not None)
            if fraction == 1 and self._file is not None and all(r.status != "failed" for r in diagram.regions):
                with contextlib.suppress(W3Error, OSError):  # a full or read-only disk costs only the cache
                    self._file.parent.mkdir(parents=True, exist_ok=True)
                    save_diagram(diagram, self._file)
                    prune(self._file.parent, self._folder_bytes)
        self._claimed.release()


def _advance(state: Callable[[], Tracing] | Tracing, earlier: Diagram | None) -> tuple[Tracing, Diagram | None, float]:
    """Work for a moment. Returns the search, its picture if it has one yet, and the fraction that is done."""
    tracing = state if isinstance(state, Tracing) else state()
    if earlier is not None:
        tracing.learn_from(earlier)
    return tracing, tracing.diagram(rough=True) if tracing.work(_SECONDS).has_picture else None, tracing.fraction


def _advance_in_worker(
    state: Callable[[], Tracing] | bytes, earlier: Diagram | None
) -> tuple[bytes, Diagram | None, float]:
    """The search travels as bytes, which the server only keeps. They are a worker's, never a visitor's."""
    tracing, diagram, fraction = _advance(cloudpickle.loads(state) if isinstance(state, bytes) else state, earlier)
    return b"" if tracing.finished else cloudpickle.dumps(tracing), diagram, fraction


def prune(folder: Path, most_bytes: float) -> None:
    """The least recently used maps go first."""
    total, files = 0, [path for suffix in ("npz", "json") for path in folder.glob(f"{'?' * 32}.{suffix}")]
    for stat, path in sorted(((path.stat(), path) for path in files), key=lambda entry: -entry[0].st_mtime):
        total += stat.st_size
        if total > most_bytes:
            path.unlink()
