"""A visitor without a browser: Bokeh's websocket protocol, spoken directly."""

import json
import re
import uuid

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


async def connect(url, token, **headers):
    request = HTTPRequest(url.replace("http", "ws", 1).rstrip("/") + "/ws", headers=headers, request_timeout=600)
    return await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=2**27)


async def token_of(url, query="", **headers):
    client = AsyncHTTPClient(force_instance=True)
    try:
        page = await client.fetch(f"{url}?{query}", headers=headers, request_timeout=600)
    finally:
        client.close()
    return re.search(r'"token":"([^"]+)"', page.body.decode())[1]


class Visitor:
    serial = 0

    async def load(self, url, query=""):
        """Any Bokeh page, up to its whole document."""
        self.socket = await connect(url, await token_of(url, query))
        self.socket.protocol.set_nodelay(True)  # as browsers do
        await self._read()
        await self._write("PULL-DOC-REQ", {})
        while (message := await self._read())[0] != "PULL-DOC-REPLY":
            pass
        self._document = message[1]
        return self

    async def open(self, url, query=""):
        """W3 Lab's page, up to its numbers."""
        await self.load(url, query)
        self._mailbox = re.search(r'"name": ?"[\w.]*Mailbox", ?"id": ?"([\w-]+)"', self._document)[1]
        self.last = {}
        await self.ask(hello=True)
        return self

    async def ask(self, **request):
        """Send a request, and read until the numbers are those of the new state."""
        await self.send(**request)
        await self.until(lambda m: m["kind"] == "state" and m["serial"] == self.serial and not m["busy"])

    async def send(self, **request):
        self.serial += 1
        text = json.dumps(request | {"serial": self.serial})
        event = {"kind": "ModelChanged", "model": {"id": self._mailbox}, "attr": "request", "new": text}
        await self._write("PATCH-DOC", {"events": [event]})

    async def until(self, condition):
        while not any(map(condition, await self.messages())):
            pass

    async def messages(self):
        while True:
            kind, content = await self._read()
            events = json.loads(content).get("events", []) if kind == "PATCH-DOC" else []
            found = [m for e in events if e.get("attr") == "reply" for m in json.loads(e["new"])[1:]]
            self.last |= {(m["kind"], m["about"]): m for m in found}
            if found:
                return found

    async def unread(self):
        return (await self._read())[1]

    @staticmethod
    def has_chart(unread, view):
        """Whether it holds that view's finished chart."""
        return json.dumps(f'"about": "{view}", "plotted": true, "current": true')[1:-1] in unread

    @property
    def numbers(self):
        return tuple(int(n) if n else None for n in re.findall(r'data-n="(-?\d*)"', self.last["readout", ""]["html"]))

    async def _write(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def _read(self):
        header, _, content = [await self.socket.read_message() for _ in range(3)]
        header = json.loads(header)
        for _ in range(2 * header.get("num_buffers", 0)):
            await self.socket.read_message()
        return header["msgtype"], content
