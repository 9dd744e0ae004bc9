"""Getting the workers and the kernels ready."""

import contextlib
import threading

from w3lab.jobs import FIRST_SCREEN, THE_REST, Compiler, Pool, StartError, kernels_are_cached


class Start:
    """The server's start-up, which starts the workers, and then compiles the kernels beside them if need be."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._compiler = pool, Compiler()
        self.complete = kernels_are_cached()  # whether the compiling is done with

    def begin(self) -> None:
        """Start the workers and wait for them, or raise a `StartError`. The compiling goes on in a thread."""
        self._pool.start_workers()
        if not self.complete:
            threading.Thread(target=self._compile, daemon=True).start()

    def stop(self) -> None:
        """End any compilation that still runs."""
        self._compiler.stop()

    def _compile(self) -> None:
        """Compile what the first screen needs, and then the rest."""
        self._compiler.run(FIRST_SCREEN, quietly=True)
        self._compiler.run(THE_REST, quietly=True)
        if not self._compiler.stopped:
            with contextlib.suppress(StartError):  # The first job that needs a new worker reports it.
                self._pool.start_workers()  # Later workers start at once if this one has had the kernels loaded.
        self.complete = True
