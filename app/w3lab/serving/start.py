"""Getting the kernels and the workers ready, and the page that a visitor sees meanwhile."""

import threading
from collections.abc import Callable
from typing import Any

from tornado import web
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule

from w3lab.jobs import FIRST_SCREEN, THE_REST, Compiler, Pool, StartError, compiled_share, kernels_are_cached

_WAITING = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>W3 Lab</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<script>setTimeout(() => location.reload(), 1000)</script>
<body style="font:18px system-ui,sans-serif;display:grid;place-items:center;min-height:90vh;color:#1c2530"><main>
<h1>W<sub>3</sub> Lab</h1><p>Compiling the numerics for this computer. That happens on the first start only.</p>
<progress value="{:.2f}" aria-label="Progress" style="width:100%"></progress></main></body></html>"""


class Start(Matcher):
    """The server's start-up, which compiles the kernels if need be and then starts the workers.

    As a Tornado matcher, it diverts requests for the page to a progress bar meanwhile.
    """

    def __init__(self, pool: Pool, prefix: str = "") -> None:
        self._pool, self._paths, self._compiler = pool, (prefix, f"{prefix}/"), Compiler()
        self.compiling = not kernels_are_cached()
        self.complete = not self.compiling  # whether the kernels beyond the first screen's are done with too
        self.fault: StartError | None = None

    def begin(self, on_fault: Callable[[], object] = tuple) -> None:
        """Start the workers and wait for them, or else compile in a thread and return at once.

        That thread calls `on_fault` if no worker can start. The default does nothing.
        """
        if self.compiling:
            threading.Thread(target=self._compile, args=(on_fault,), daemon=True).start()
        else:
            self._pool.start_workers()

    def stop(self) -> None:
        """End any compilation that still runs."""
        self._compiler.stop()

    def _compile(self, on_fault: Callable[[], object]) -> None:
        """Compile what the first screen needs, start the workers, open the page, and then compile the rest."""
        self._compiler.run(FIRST_SCREEN, quietly=True)
        if self._compiler.stopped:  # A worker would compile all that is missing, long after the server has gone.
            return
        try:
            self._pool.start_workers()
        except StartError as error:
            self.fault = error
            on_fault()
            return
        self.compiling = False
        self._compiler.run(THE_REST, quietly=True)
        self.complete = True

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        """Return {} to divert the request to the waiting page, or None to let it pass."""
        return {} if self.compiling and request.path in self._paths else None

    @property
    def rule(self) -> Rule:
        """The route that leads to the waiting page while the kernels compile."""
        return Rule(self, _Waiting)


class _Waiting(web.RequestHandler):
    """The page with the progress of the compilation, which reloads itself every second."""

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        # The bar is never empty, and never full while the workers have yet to start.
        self.finish(_WAITING.format(0.03 + 0.9 * compiled_share()))
