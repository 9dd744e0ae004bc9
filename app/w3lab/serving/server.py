"""Starting and stopping the server."""

import asyncio
import contextlib
import errno
import gc
import logging
import threading
import webbrowser
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.server import get_server
from tornado import web

from w3core.errors import ArgumentError
from w3core.model import Family
from w3lab.jobs import StartError
from w3lab.page import MAX_UPLOAD, check_bokeh, compute_ahead, open_page
from w3lab.serving import gate
from w3lab.serving.options import Options
from w3lab.serving.setup import open_lab
from w3lab.serving.signals import StopSignals
from w3lab.serving.start import Start


class _Liveness(web.RequestHandler):
    """The health check at /liveness, which answers whenever the event loop runs."""

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.finish({"alive": True})

    def head(self) -> None:
        self.finish()


class Server:
    """The dashboard's web server with its workers. `first` is a model made in Python, on which the page opens."""

    def __init__(self, options: Options, first: Family | None = None) -> None:
        self._options, self._lab = options, open_lab(options, first)
        self._start = Start(self._lab.pool)
        self._signals = StopSignals(self.stop)
        self._stopped = False
        self._wake: Callable[[], object] = lambda: None
        self.url = ""

    def run(self, on_ready: Callable[[str], object]) -> None:
        """Serve until `stop`, Ctrl-C or SIGTERM. `on_ready` is called with the URL once the server listens."""
        self._signals.catch()
        try:
            asyncio.run(self._serve(on_ready))
        except StartError:
            if not self._signals.received:  # A signal to the whole group also ends a worker that is starting.
                raise
        finally:
            self._start.stop()
            self._lab.pool.close()
            self._signals.release()

    def stop(self) -> None:
        """Make `run` return. Any thread or signal handler may call this, at any time and more than once."""
        self._stopped = True
        self._start.stop()
        with contextlib.suppress(RuntimeError):  # The event loop has closed already.
            self._wake()

    async def _serve(self, on_ready: Callable[[str], object]) -> None:
        """Start the server and the workers, and serve until the order to stop."""
        stopping, loop = asyncio.Event(), asyncio.get_running_loop()
        self._wake = lambda: loop.call_soon_threadsafe(stopping.set)
        check_bokeh()
        server = self._listen()
        server.start()
        if not self._stopped:
            self._start.begin()
        if not self._stopped:
            gc.collect()
            gc.freeze()  # Bokeh collects after every session, and should not walk through all the libraries
            self._report(server.port, on_ready)
            ahead = asyncio.create_task(self._compute_ahead())
            await stopping.wait()
            ahead.cancel()
        server.stop()

    def _report(self, port: int, on_ready: Callable[[str], object]) -> None:
        """Pass the URL to `on_ready`, and warn if the server is open to the network."""
        address = self._options.address
        host = "localhost" if address in ("0.0.0.0", "::", "") else f"[{address}]" if ":" in address else address
        self.url = f"http://{host}:{port}{self._options.prefix}/"
        on_ready(self.url)
        if not self._options.password and not (
            address == "localhost" or address.startswith("127.") or address == "::1"
        ):
            logging.getLogger("w3lab").warning("anyone who can reach this machine can use it: set W3LAB_PASSWORD")

    async def _compute_ahead(self) -> None:
        """Fill the cache of diagrams in idle time, once all kernels are compiled."""
        while not self._start.complete:
            await asyncio.sleep(0.5)
        if not self._options.on_demand:
            await compute_ahead(self._lab)

    def _listen(self) -> Any:
        """Bind the port, and return Panel's server with the gate and the health check added."""
        options = self._options
        for name in ("bokeh", "tornado.access", "panel"):  # their lines quote addresses and messages
            logging.getLogger(name).setLevel(logging.CRITICAL)
        pn.config.disconnect_notification = ""
        try:
            server = get_server(
                {"/": lambda: open_page(self._lab)},
                port=options.port,
                address=options.address,
                prefix=options.prefix,
                title="W3 Lab",
                location=False,
                websocket_origin=["*"],  # the gate checks it, and also admits the page's own host
                # Base64 makes an upload larger by a third, and the rest is room for the message.
                websocket_max_message_size=MAX_UPLOAD * 3 // 2,
                check_unused_sessions_milliseconds=5000,
                unused_session_lifetime_milliseconds=30_000,
                keep_alive_milliseconds=20_000,
                include_headers=[],
                include_cookies=[],
            )
        except OSError as error:
            hint = "; choose another with --port" if error.errno == errno.EADDRINUSE else ""
            raise ArgumentError(
                f"cannot listen on {options.address}, port {options.port}: {error.strerror}{hint}"
            ) from None
        self._signals.catch()  # Panel has just set a handler of its own.
        routes: Any = [(path, _Liveness) for path in {"/liveness", f"{options.prefix}/liveness"}]
        application = server._tornado  # noqa: SLF001
        gate.install(application, options)
        application.add_handlers(".*", routes)
        return server


def announce(url: str, browser: bool) -> None:
    """Print the dashboard's URL, and with `browser` open it."""
    print(f"W3 Lab is at {url}", flush=True)
    if browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
