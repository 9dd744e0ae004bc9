import asyncio
import base64
import contextlib
import http.client
import json
import math
import os
import queue
import re
import subprocess
import sys
import threading
import types
from pathlib import Path
from signal import SIGINT, SIGTERM
from urllib.parse import urlsplit

import psutil
import pytest
from tornado.httpclient import HTTPClientError

import w3core as w3
import w3lab
import wire
from samples import sample_of
from served import Server, wait_until
from w3core.model import GALLERY
from w3lab import serving

ROOT = Path(__file__).parents[3]
GROUP_FILES = {
    "ours.toml": (ROOT / "assets/models/graphene.toml").read_text(encoding="utf-8"),
    "broken.toml": "lattice = ",
    "1.md": '+++\ntitle = "Ours"\n[set]\nmodel = "ours"\nomega = 8\nview = "cubes"\n+++\nHello <script>',
    "param.py": "raise SystemExit('a stray module in the current folder was taken for the library')",
}


@contextlib.contextmanager
def in_this_process(cache, on_demand=True, **options):
    """A server in a thread, which saves the ten seconds that a new process needs to load everything."""
    server = serving.Server(serving.Options(port=0, workers=1, cache=cache, on_demand=on_demand, **options))
    ready = queue.Queue()
    thread = threading.Thread(target=server.run, args=(ready.put,), daemon=True)
    thread.start()
    try:
        ready.get(timeout=200)
        yield server
    finally:
        server.stop()
        thread.join()


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    cache = tmp_path_factory.mktemp("locked")
    with in_this_process(cache, password="open sesame", origins=("https://lab.example.org",)) as server:
        yield server


@pytest.fixture(scope="module")
def group():
    """The real command. At the end it gets signals as if from an impatient user and `make`."""
    arguments = "--models=.", "--lessons=.", "--job-seconds=2", "--allow-origin=given.example:8000"
    with Server(*arguments, files=GROUP_FILES) as server:
        yield server
        server.interrupt(SIGINT, SIGTERM)


def request(server, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc)
    connection.request(method, path, body, {"Content-Type": "application/x-www-form-urlencoded", **headers})
    return connection.getresponse()


def sign_in(server):
    answer = request(server, "/?A0=1", "POST", "password=open+sesame")
    assert (answer.status, answer.getheader("Location")) == (303, "/?A0=1")
    return answer.getheader("Set-Cookie").split(";")[0]


def websocket_status(server, token_cookie, **headers):
    async def attempt():
        try:
            (await wire.connect(server.url, await wire.token_of(server.url, Cookie=token_cookie), **headers)).close()
        except HTTPClientError as error:
            return error.code
        return 101

    return asyncio.run(attempt())


def test_it_listens_on_loopback_only(group):
    listening = [c.laddr.ip for c in group.processes()[0].net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/ws", "/autoload.js", "/metadata", "/static/js/bokeh.min.js", "/liveness/../"])
def test_nothing_is_open_without_the_password(locked, path):
    assert request(locked, path).status == request(locked, path, Cookie="w3lab=open").status == 401


def test_the_password_opens_the_page_and_its_websocket(locked, caplog):
    assert request(locked, "/liveness").status == 200
    assert request(locked, "/", "POST", "password=guess").status == 401
    cookie = sign_in(locked)
    assert request(locked, "/", Cookie=cookie).status == 200
    assert websocket_status(locked, cookie) == 401
    assert websocket_status(locked, cookie, Cookie=cookie) == 101
    assert "sesame" not in caplog.text
    assert "guess" not in caplog.text


def test_a_foreign_origin_is_refused(locked):
    cookie = sign_in(locked)
    origins = {
        locked.url.rstrip("/"): 101,
        "https://lab.example.org": 101,
        "https://other.example.org": 403,
        "null": 403,
    }
    assert {origin: websocket_status(locked, cookie, Cookie=cookie, Origin=origin) for origin in origins} == origins


def run(scenario):
    return asyncio.run(asyncio.wait_for(scenario(), 180))


def test_the_groups_models_and_lessons_are_served(group):
    async def scenario():
        visitor = await wire.Visitor().open(group.url, "lesson=1")
        assert visitor.numbers == (-1, 0)
        assert visitor.last["controls", ""]["lesson"]["text"] == "<p>Hello &lt;script&gt;</p>\n"

    run(scenario)
    assert "broken.toml is left out" in group.log


def test_a_heavy_job_is_stopped_with_a_reason_while_others_go_on(group):
    async def scenario():
        heavy = await wire.Visitor().open(group.url, "view=strip&strip.width=200")
        light = await wire.Visitor().open(group.url, "view=cubes")
        await light.ask(set={"omega": 7.7})
        assert light.numbers == (-1, 0)
        await heavy.until(lambda message: message["kind"] == "chart" and "error" in message)
        assert "time limit of 2 s" in heavy.last["chart", "strip"]["error"]

    run(scenario)


def test_a_closed_tabs_jobs_are_dropped(group):
    async def scenario():
        visitor = await wire.Visitor().open(group.url, "view=map&model=hofstadter&q=5")  # many minutes of work
        await visitor.until(lambda message: message["kind"] == "chart")
        visitor.socket.close()

    def idle():
        return not any(worker.status() == "running" for _ in range(20) for worker in group.workers())

    run(scenario)
    wait_until(idle)


def test_nonsense_and_uploaded_text_stay_out_of_the_log(group):
    async def scenario():
        visitor = await wire.Visitor().open(group.url, "view=cubes")
        await visitor.ask(click=["map", "my secret"])
        assert "Traceback" not in str(visitor.last)
        await visitor.send(upload={"a.toml": base64.b64encode(b"secret = [").decode()}, k3="", then={})
        await visitor.until(lambda message: message["kind"] == "uploaded" and message["error"])
        await visitor.ask(set={"omega": 9})
        assert visitor.numbers == (-1, 0)

    run(scenario)
    assert "secret" not in group.log
    assert "Traceback" not in group.log


def test_killed_workers_cost_the_visitor_nothing(group):
    async def scenario():
        visitor = await wire.Visitor().open(group.url, "view=cubes")
        for worker in group.workers():
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()
        await visitor.ask(set={"omega": 8.25})
        assert visitor.numbers == (-1, 0)

    run(scenario)
    assert "a worker died, and is replaced" in group.log


@pytest.mark.parametrize(
    ("first", "point", "numbers"),
    sample_of([("haldane", (math.pi / 2, 0.1), (-1, 0)), ("graphene", (0.7, 3.5), (-1, 2))]),
)
def test_an_idle_server_computes_the_diagrams_of_its_models(tmp_path, monkeypatch, first, point, numbers):
    monkeypatch.setattr(serving.setup, "GALLERY", {first: GALLERY[first]} | GALLERY)
    with in_this_process(tmp_path, on_demand=False):
        files = wait_until(lambda: list(tmp_path.glob("*.json")), 200)
    diagram = w3.load_diagram(min(files, key=os.path.getmtime))
    assert (diagram.n_at(*point), diagram.proved_at(*point)) == (numbers, (True, True))


def test_explore_keeps_the_function_as_it_was():
    phase = math.pi / 2
    dashboard = w3lab.explore(lambda A0=0.7: w3.models.graphene(A0, 3.5, phase=phase), block=False, browser=False)
    phase = -phase  # This light would reverse both numbers.

    async def scenario():
        visitor = await wire.Visitor().open(dashboard.url, "A0=0.7001&view=map")
        assert visitor.numbers == (-1, 2)
        while "+2)" not in json.dumps(visitor.last.get(("chart", "map"))):  # The workers can draw its phases too.
            await visitor.messages()

    try:
        run(scenario)
    finally:
        dashboard.stop()


def test_in_a_notebook_on_a_hub_a_cell_returns_at_once_and_replaces_its_page(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/ada/")

    def behind_the_proxy(dashboard):
        port = re.search(r'<iframe src="/user/ada/proxy/(\d+)/"', dashboard._repr_html_())[1]
        return types.SimpleNamespace(url=f"http://127.0.0.1:{port}/")

    first, second = w3lab.explore(w3.models.rudner), w3lab.explore(w3.models.rudner)
    try:
        assert request(behind_the_proxy(second), "/", Host="hub.example", **{"X-Forwarded-Context": "/"}).status == 200
        with pytest.raises(ConnectionRefusedError):
            request(behind_the_proxy(first), "/")
    finally:
        second.stop()


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("192.168.1.7", 200), ("[fe80::1]:80", 200), ("lab.local", 200), ("rebound.example", 403)],
)
def test_without_a_password_it_answers_only_to_its_own_names(group, locked, host, status):
    assert request(group, "/liveness", Host=host, **{"X-Forwarded-Proto": "http"}).status == status
    assert request(locked, "/liveness", Host=host).status == 200


def test_a_given_name_and_the_documented_proxy_pass(group, tmp_path):
    assert request(group, "/liveness", Host="given.example:8000").status == 200
    with in_this_process(tmp_path, prefix="/w3lab") as server:
        assert request(server, "/w3lab/", Host="proxy.example", **{"X-Forwarded-Proto": "https"}).status == 200
        assert request(server, "/w3lab/", Host="proxy.example").status == 403


def test_a_worker_that_cannot_start_gives_one_message(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['w3lab.jobs.first_screen'] = None")
    command = [sys.executable, "-m", "w3lab", "serve", "--no-browser", "--port=0"]
    ended = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True, timeout=200
    )
    assert ended.returncode == 1
    assert re.fullmatch(r"Error: a worker process cannot start: ModuleNotFoundError: .*\n", ended.stderr)


def test_the_first_numbers_come_before_their_kernels_and_the_page_says_what_it_waits_for(tmp_path):
    async def scenario():
        visitor = await wire.Visitor().open(server.url, "view=strip")
        assert visitor.numbers == (-1, 2)
        assert not list(tmp_path.glob("*/rays.count_interior*.nbi"))
        while "being compiled" not in json.dumps(visitor.last.get(("notice", ""))):
            await visitor.messages()

    with Server(env={"W3LAB_KERNELS": str(tmp_path)}) as server:
        run(scenario)
        server.interrupt(SIGTERM, SIGINT)


@pytest.mark.long
@pytest.mark.parametrize("pause", [0.0005, 0.1])
@pytest.mark.parametrize("signals", [(SIGINT,), (SIGTERM,), (SIGTERM, SIGINT)])
def test_signals_while_the_workers_start(signals, pause):
    with Server(wait=False) as server:
        wait_until(lambda: any(c.status == "LISTEN" for c in server.processes()[0].net_connections()), 200)
        server.interrupt(*signals, pause=pause)


def test_signals_while_the_libraries_load():
    with Server(wait=False) as server:
        wait_until(lambda: any("numpy" in part.path for part in server.processes()[0].memory_maps()))
        server.interrupt(SIGINT, SIGTERM)
