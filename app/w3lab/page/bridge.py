"""The line between the page's Python and its JavaScript: JSON both ways, over the session's websocket.

Replies are written to the socket as ready-made changes of the mailbox. Going through the document would lock it,
keep the reply, and encode it anew for each of a hundred visitors.
"""

import asyncio
import contextlib
import contextvars
import functools
import inspect
import json
import logging
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import bokeh
from bokeh.core.properties import String
from bokeh.core.types import ID
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import CustomJS
from bokeh.protocol import Protocol
from bokeh.server.connection import ServerConnection
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler
from tornado.httputil import HTTPServerRequest, RequestStartLine
from tornado.ioloop import IOLoop
from tornado.web import Application
from tornado.websocket import WebSocketClosedError

from w3lab.jobs import StartError

log = logging.getLogger("w3lab")
_writes: set[asyncio.Task[None]] = set()  # the loop itself holds tasks only weakly


class Mailbox(DataModel):
    """The Bokeh model that carries the JSON: the browser sets `request`, and the server sets `reply`."""

    request = String()
    reply = String()


def _sockets_of(session: Any) -> list[Any]:
    """The websockets of a session. Bokeh has no public way to them."""
    return [connection._socket for connection in session._subscribed_connections]  # noqa: SLF001


def _unsupported(error: Exception) -> str:
    return (
        f"the page cannot reach its visitors with Bokeh {bokeh.__version__} ({error}); "
        "install the version that constraints.txt names"
    )


def check_bokeh() -> None:
    """Raises a `StartError` unless the private parts of Bokeh that the bridge uses are there.

    It tries them on a session with one websocket that leads nowhere, and so needs a running event loop.
    """
    nowhere: Any = SimpleNamespace(set_close_callback=lambda callback: None)
    try:
        request = HTTPServerRequest(start_line=RequestStartLine("GET", "/", "HTTP/1.0"), connection=nowhere)
        socket = WSHandler(Application(), request, application_context=nowhere, bokeh_websocket_path="/")
        session = ServerSession(ID("check"), Document(), IOLoop.current())
        ServerConnection(Protocol(), socket, nowhere, session)
        (found,) = _sockets_of(session)
        found.write_lock.acquire()
        inspect.signature(found.write_message).bind("", locked=False)
    except (AttributeError, TypeError, ValueError) as error:
        raise StartError(_unsupported(error)) from error


class Bridge:
    """One visitor's messages: `handle` gets those of the browser, and `send` answers."""

    def __init__(self, document: Document, handle: Callable[[dict[str, Any]], None]) -> None:
        self.mailbox = Mailbox(name="mailbox")
        self.mailbox.on_change("request", self._received)
        document.js_on_event("document_ready", CustomJS(args={"box": self.mailbox}, code="w3lab.connect(box)"))
        self._document, self._handle, self._loop = document, handle, asyncio.get_running_loop()
        self._outbox: dict[tuple[str, str], str] = {}
        self._count = 0
        self.listening = False
        self.closed = False

    def send(self, kind: str, about: str = "", packed: str = "null", **content: Any) -> None:
        """Queue a message, in place of an unsent one of the same `kind` `about` the same view.

        `packed` is ready-made JSON, such as a chart. The queue is sent when the running callback of `later` ends.
        """
        head = json.dumps({"kind": kind, "about": about, **content})[:-1] + ',"packed":'
        self._outbox.pop((kind, about), None)
        # The reply is JSON within a JSON string, so each message is stored with its quotes escaped.
        self._outbox[kind, about] = f"{json.dumps(head)[1:-1]}{_quoted(packed)}}}"

    def later(self, function: Callable[[], None], seconds: float = 0) -> None:
        """Run `function` on the event loop, and then send the queued messages.

        Without a delay, any thread may call this.
        """
        with contextlib.suppress(RuntimeError):  # the loop has ended
            if seconds and not self.closed:
                self._loop.call_later(seconds, self._guarded, function, context=contextvars.Context())
            elif not self.closed:
                self._loop.call_soon_threadsafe(self._guarded, function, context=contextvars.Context())

    @property
    def connected(self) -> bool:
        """Whether the page is open and a browser still holds its websocket."""
        return not self.closed and bool(self._sockets)

    @property
    def _sockets(self) -> list[Any]:
        context: Any = self._document.session_context
        try:
            return [] if context is None or context.session is None else _sockets_of(context.session)
        except AttributeError as error:
            log.error(_unsupported(error))  # Bokeh would catch the error, and its own log is switched off
            raise

    def _received(self, attr: str, old: str, new: str) -> None:
        """Schedule the handling of a request that the browser has put into the mailbox."""
        if self.closed:
            return
        if not self.listening:
            self.listening = True
            for socket in self._sockets:  # a message has three parts, and TCP would hold the last two back for 40 ms
                socket.set_nodelay(True)
        self.later(lambda: self._handle(json.loads(new)))

    def _guarded(self, function: Callable[[], None]) -> None:
        """Call `function` and send the queued messages.

        An error is logged by its place, and the visitor gets a notice.
        """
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
            self._flush()

    def _flush(self) -> None:
        """Send all queued messages as one change of the mailbox's reply, in Bokeh's PATCH-DOC format."""
        self._count += 1
        messages, self._outbox = ",".join(self._outbox.values()), {}
        header = f'{{"msgid":"reply-{self._count}","msgtype":"PATCH-DOC"}}'
        change = f'"kind":"ModelChanged","model":{{"id":"{self.mailbox.id}"}},"attr":"reply"'
        content = f'{{"events":[{{{change},"new":"[{self._count},{messages}]"}}]}}'
        for socket in self._sockets:
            _writes.add(task := self._loop.create_task(_write(socket, header, content)))
            task.add_done_callback(_writes.discard)


@functools.lru_cache(maxsize=16)
def _quoted(text: str) -> str:
    """Escape text for the inside of a JSON string. The cache serves a room, whose followers all get the same charts."""
    return json.dumps(text)[1:-1]


async def _write(socket: Any, header: str, content: str) -> None:
    """Write the header, the empty metadata and the content of a Bokeh message, with no other message between them."""
    with await socket.write_lock.acquire(), contextlib.suppress(WebSocketClosedError):
        for part in (header, "{}", content):
            await socket.write_message(part, locked=False)
