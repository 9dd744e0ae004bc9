"""The bridge uses private parts of Bokeh and Panel. If a new version renames one, that must not pass in silence."""

import asyncio
from pathlib import Path
from types import SimpleNamespace

import panel
import pytest
from bokeh.document import Document
from bokeh.server.connection import ServerConnection
from bokeh.server.session import ServerSession
from bokeh.server.views.ws import WSHandler

from w3lab.jobs import StartError
from w3lab.page import check_bokeh
from w3lab.page.bridge import Bridge
from w3lab.serving import Options, Server


def test_the_installed_versions_have_what_the_app_uses():
    async def check():
        check_bokeh()

    asyncio.run(check())
    assert "_document_changed(" in (Path(panel.__file__).parent / "dist/panel.min.js").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("owner", "name"),
    [(ServerSession, "_subscribed_connections"), (ServerConnection, "_socket"), (WSHandler, "write_lock")],
)
def test_a_rename_stops_the_server_at_its_start(owner, name, monkeypatch, tmp_path):
    original = owner.__init__

    def renamed(self, *arguments, **keywords):
        original(self, *arguments, **keywords)
        delattr(self, name)

    monkeypatch.setattr(owner, "__init__", renamed)
    monkeypatch.setattr(Server, "_listen", lambda self: pytest.fail("the server started"))
    with pytest.raises(StartError, match=f"Bokeh .*{name}.*constraints.txt"):
        Server(Options(cache=tmp_path)).run(print)


def test_a_rename_is_logged_where_no_start_checks_it(monkeypatch, caplog):
    monkeypatch.setattr(Document, "session_context", SimpleNamespace(session=SimpleNamespace()))

    async def first_message():
        Bridge(Document(), print).mailbox.request = "{}"

    with pytest.raises(AttributeError):
        asyncio.run(first_message())
    assert [record.name for record in caplog.records] == ["w3lab"]
    assert "_subscribed_connections" in caplog.text
