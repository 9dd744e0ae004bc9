"""The line between the page's Python and its JavaScript: JSON both ways, over the session's websocket."""

import json
import logging
from collections.abc import Callable
from typing import Any

from bokeh.core.properties import String
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import CustomJS

log = logging.getLogger("w3lab")


class Mailbox(DataModel):
    request = String()
    reply = String()


class Bridge:
    def __init__(self, document: Document, handle: Callable[[dict[str, Any]], None]) -> None:
        self.mailbox = Mailbox(name="mailbox")
        self.mailbox.on_change("request", self._received)
        document.js_on_event("document_ready", CustomJS(args={"box": self.mailbox}, code="w3lab.connect(box)"))
        self._document, self._handle = document, handle
        self._outbox: dict[tuple[str, str], str] = {}
        self._count = 0
        self.listening = False
        self.closed = False

    def send(self, kind: str, about: str = "", packed: str = "null", **content: Any) -> None:
        """Queue a message, in place of an unsent one of the same kind about the same thing."""
        head = json.dumps({"kind": kind, "about": about, **content})
        self._outbox.pop((kind, about), None)
        self._outbox[kind, about] = f'{head[:-1]},"packed":{packed}}}'

    def later(self, function: Callable[[], None], seconds: float = 0) -> None:
        """Run `function` on the event loop with the document locked. Safe from any thread."""
        if self.closed:
            return
        if seconds:
            self._document.add_timeout_callback(lambda: self._guarded(function), round(1000 * seconds))
        else:
            self._document.add_next_tick_callback(lambda: self._guarded(function))

    @property
    def connected(self) -> bool:
        session = getattr(self._document.session_context, "session", None)
        return not self.closed and (session is None or session.connection_count > 0)

    def _received(self, attr: str, old: str, new: str) -> None:
        if self.closed:
            return
        if not self.listening:
            self.listening = True
            self._send_without_delay()
        self._guarded(lambda: self._handle(json.loads(new)))

    def _send_without_delay(self) -> None:
        """Bokeh writes a message in three parts, and TCP would hold the last two back for 40 ms."""
        session = getattr(self._document.session_context, "session", None)
        for connection in getattr(session, "_subscribed_connections", ()):
            connection._socket.set_nodelay(True)  # noqa: SLF001

    def _guarded(self, function: Callable[[], None]) -> None:
        if self.closed:
            return
        try:
            function()
        except Exception as error:  # its message might quote a visitor's text, which stays out of the log
            trace = error.__traceback__
            while trace is not None and trace.tb_next is not None:
                trace = trace.tb_next
            log.error(
                "%s in %s", type(error).__name__, trace and f"{trace.tb_frame.f_code.co_name}, line {trace.tb_lineno}"
            )
            self.send("notice", texts=["Something went wrong on the server. The page goes on with what it had."])
        if self.listening and self._outbox:
            self._count += 1
            messages, self._outbox = ",".join(self._outbox.values()), {}
            self.mailbox.update(reply=f"[{self._count},{messages}]")
