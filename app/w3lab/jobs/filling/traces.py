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

# The search runs this long in one turn. It is a heuristic, which trades the cost of a turn against frequent pictures.
_SECONDS = 0.45


class Task(NamedTuple):
    """A piece of a map's work. Whoever claims it runs `function(*arguments)`, and must pass the outcome to `settle`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    settle: Callable[[Outcome | None], None]  # gets None if the job was dropped


class TracedMap:
    """A phase diagram that is traced in short turns, by one task at a time.

    `start` makes the search. The diagram is loaded from `file` if that exists, and saved there when finished;
    `folder_bytes` bounds that folder. With `in_workers`, the search is kept pickled between its turns.
    """

    def __init__(
        self, start: Callable[[], Tracing], file: Path | None, folder_bytes: float, in_workers: bool = True
    ) -> None:
        self._state: Callable[[], Tracing] | Tracing | bytes = start
        self._in_workers = in_workers
        self._file, self._folder_bytes = file, folder_bytes
        self._claimed = threading.Lock()
        self.diagram: Diagram | None = None
        self.fraction = 0.0
        self.done = 0  # This counts the pictures so far.
        self.spoilt = False  # It is set when a turn fails or is stopped. A later visitor then gets a new search.
        with contextlib.suppress(W3Error, OSError):
            if file is not None:
                self.diagram, self.fraction, self.done = load_diagram(file), 1.0, 1
                file.touch()

    def claim(self) -> Task | None:
        """Return the task for the next turn, or None if the diagram is finished or a turn is under way."""
        if self.fraction == 1 or not self._claimed.acquire(blocking=False):
            return None
        return Task(_advance_in_worker if self._in_workers else _advance, (self._state,), self._settle)

    def _settle(self, outcome: Outcome | None) -> None:
        """Take in a turn's search and picture, save a finished diagram without failures, and allow the next turn."""
        self.spoilt |= bool(outcome and outcome.error)
        if outcome is not None and not outcome.error:
            self._state, diagram, fraction = outcome.value
            self.diagram = diagram or self.diagram
            self.fraction, self.done = fraction, self.done + (diagram is not None)
            if fraction == 1 and self._file is not None and all(r.status != "failed" for r in diagram.regions):
                with contextlib.suppress(W3Error, OSError):  # a full or read-only disk costs only the cache
                    self._file.parent.mkdir(parents=True, exist_ok=True)
                    save_diagram(diagram, self._file)
                    prune(self._file.parent, self._folder_bytes)
        self._claimed.release()


def _advance(state: Callable[[], Tracing] | Tracing) -> tuple[Tracing, Diagram | None, float]:
    """Work for a moment. Returns the search, its picture if it has a new one, and the fraction that is done."""
    tracing = state if isinstance(state, Tracing) else state()
    was_traced = tracing.traced
    tracing.work(_SECONDS)
    # While the proof runs, the picture stays as it is.
    has_news = tracing.finished or (tracing.has_picture and not was_traced)
    return tracing, tracing.diagram(rough=True) if has_news else None, tracing.fraction


def _advance_in_worker(state: Callable[[], Tracing] | bytes) -> tuple[bytes, Diagram | None, float]:
    """Do `_advance` on a pickled search, and return it pickled, or b"" once it is finished.

    The server only keeps these bytes. They are a worker's, never a visitor's.
    """
    tracing, diagram, fraction = _advance(cloudpickle.loads(state) if isinstance(state, bytes) else state)
    return b"" if tracing.finished else cloudpickle.dumps(tracing), diagram, fraction


def prune(folder: Path, most_bytes: float) -> None:
    """Delete the least recently used maps in the folder, until the others fit into `most_bytes`."""
    total, files = 0, [path for suffix in ("npz", "json") for path in folder.glob(f"{'?' * 32}.{suffix}")]
    for stat, path in sorted(((path.stat(), path) for path in files), key=lambda entry: -entry[0].st_mtime):
        total += stat.st_size
        if total > most_bytes:
            path.unlink()
