"""What stands before every route: the host's name, the password, and the origin of websockets."""

import asyncio
import contextlib
import hashlib
import hmac
import ipaddress
import logging
import socket
from typing import Any
from urllib.parse import urlsplit

from tornado import web
from tornado.httputil import HTTPServerRequest, split_host_and_port
from tornado.routing import Matcher, Rule

from w3lab.serving.options import Options

log = logging.getLogger("w3lab")
_COOKIE = "w3lab"
_DAYS = 30  # A sign-in lasts this long.
# The form is served at the address that was asked for and posts back to it, so a link survives any mistake.
_FORM = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>W3 Lab</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<body style="font:18px system-ui,sans-serif;display:grid;place-items:center;min-height:90vh;color:#1c2530"><main>
<form method="post" onsubmit="this.action=location.href"><h1>W3 Lab</h1><p role="alert" style="color:#b00020">{}</p>
<label>Password <input type="password" name="password" autofocus style="font:inherit"></label>
<button style="font:inherit">Open</button></form></main></body></html>"""


def install(application: web.Application, options: Options) -> None:
    """Put the checks of the host's name, the websocket's origin and the password before all routes."""
    rules = [Rule(_ForeignWebsocket(options.origins), _Refusal, {"text": "This origin is not allowed."})]
    if not options.password:
        text = "This server does not answer to that name. Start it with --allow-origin NAME, or with a password."
        rules.insert(0, Rule(_ForeignName(options), _Refusal, {"text": text}))
    else:
        lock = _Lock(options)
        rules.append(Rule(lock, _Login, {"lock": lock}))
    application.add_handlers(".*", rules)  # These are tried before the application's own.


class _ForeignName(Matcher):
    """Matches requests under a host name that is not known to be this server's, to prevent DNS rebinding.

    A web page can point its own name at this machine, and would then count as the same origin. It cannot do that with
    an address or a local name, cannot add headers to a websocket, and has no password.
    """

    def __init__(self, options: Options) -> None:
        given = [_host(name) for name in (*options.origins, options.address, socket.gethostname())]
        self._names = {split_host_and_port(name)[0] for name in given}
        self._proxied = bool(options.prefix) or options.behind_hub

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        """Return {} to refuse the request, or None to let it pass."""
        name = request.host_name.removesuffix(".")
        with contextlib.suppress(ValueError):
            ipaddress.ip_address(name.strip("[]"))
            return None
        local = "." not in name or name.endswith((".localhost", ".local"))
        forwarded = any(header in request.headers for header in ("X-Forwarded-Proto", "X-Forwarded-Context"))
        return None if local or {name, "*"} & self._names or (self._proxied and forwarded) else {}


class _ForeignWebsocket(Matcher):
    """Matches websockets that are opened by a page from neither this host nor an allowed origin."""

    def __init__(self, origins: tuple[str, ...]) -> None:
        self._allowed = {_host(origin) for origin in origins}

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        """Return {} to refuse the request, or None to let it pass."""
        origin = request.headers.get("Origin")
        if "Upgrade" not in request.headers or origin is None or "*" in self._allowed:
            return None
        if _host(origin) in (request.host.lower(), *self._allowed):
            return None
        log.warning("refused a websocket from %r; --allow-origin admits it", _host(origin)[:100])
        return {}


def _host(origin: str) -> str:
    """Return the host[:port] of an origin in lower case, or "" if it cannot be read."""
    try:
        return urlsplit(origin if "//" in origin else f"//{origin}").netloc.lower()
    except ValueError:
        return ""


class _Refusal(web.RequestHandler):
    """Answers any request with the status 403 and a fixed text."""

    def initialize(self, text: str) -> None:
        self._text = text

    def prepare(self) -> None:
        self.set_status(403)
        self.finish(self._text)


class _Lock(Matcher):
    """Matches the requests that go to the password form: those without a valid cookie, and every POST."""

    def __init__(self, options: Options) -> None:
        self.password, self.prefix = options.password, options.prefix
        # The secret depends on the password alone, so a restart signs nobody out, and a new password everybody.
        self.secret = hashlib.scrypt(options.password.encode(), salt=b"w3lab cookie", n=2**14, r=8, p=1)
        self.guessing = asyncio.Lock()

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        """Return {} to send the request to the form, or None to let it pass. The health check always passes."""
        if request.path in ("/liveness", f"{self.prefix}/liveness") and request.method in ("GET", "HEAD"):
            return None
        cookie = request.cookies.get(_COOKIE)
        signed_in = cookie and web.decode_signed_value(self.secret, _COOKIE, cookie.value, _DAYS, min_version=2)
        return None if signed_in and request.method != "POST" else {}


class _Login(web.RequestHandler):
    """The password form."""

    def initialize(self, lock: _Lock) -> None:
        self._lock = lock

    def get(self) -> None:
        self._form("")

    async def post(self) -> None:
        """Check the password. If it is right, set the signed cookie and redirect to the page with the same query."""
        lock, given = self._lock, self.get_body_argument("password", "", strip=False)
        # The lock and the pause allow about three wrong guesses a second, over all connections together.
        async with lock.guessing:
            if not hmac.compare_digest(given.encode(), lock.password.encode()):
                await asyncio.sleep(0.3)
                self._form("That is not the password.")
                return
        value = web.create_signed_value(lock.secret, _COOKIE, "open")
        secure = self.request.headers.get("X-Forwarded-Proto") == "https"
        self.set_cookie(
            _COOKIE, value, path=lock.prefix or "/", expires_days=_DAYS, httponly=True, samesite="Lax", secure=secure
        )
        self.redirect(f"{lock.prefix}/?{self.request.query}".removesuffix("?"), status=303)

    def _form(self, complaint: str) -> None:
        self.set_status(401)
        self.set_header("Cache-Control", "no-store")
        self.finish(_FORM.format(complaint))
