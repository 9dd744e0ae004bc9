import asyncio
import base64
import http.client
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from tornado.httpclient import HTTPClientError

import w3core as w3
import w3lab
import wire
from served import Server, free_port, wait_until

ROOT = Path(__file__).parents[3]
LESSON = '+++\ntitle = "Ours"\n[set]\nmodel = "ours"\nomega = 8\nview = "cubes"\n+++\nHello <script>'


@pytest.fixture(scope="module")
def locked():
    with Server("--allow-origin", "https://lab.example.org", env={"W3LAB_PASSWORD": "open sesame"}) as server:
        yield server


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    folder = tmp_path_factory.mktemp("group")
    (folder / "ours.toml").write_bytes((ROOT / "assets/models/graphene.toml").read_bytes())
    (folder / "broken.toml").write_text("lattice = ")
    (folder / "1.md").write_text(LESSON)
    with Server("--models", str(folder), "--lessons", str(folder), "--job-seconds", "2") as server:
        yield server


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


def test_it_listens_on_loopback_only(locked):
    listening = [c.laddr.ip for c in locked.processes()[0].net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/ws", "/autoload.js", "/metadata", "/static/js/bokeh.min.js", "/liveness/../"])
def test_nothing_is_open_without_the_password(locked, path):
    assert request(locked, path).status == request(locked, path, Cookie="w3lab=open").status == 401


def test_the_password_opens_the_page_and_its_websocket(locked):
    assert request(locked, "/liveness").status == 200
    assert request(locked, "/", "POST", "password=guess").status == 401
    cookie = sign_in(locked)
    assert request(locked, "/", Cookie=cookie).status == 200
    assert websocket_status(locked, cookie) == 401
    assert websocket_status(locked, cookie, Cookie=cookie) == 101
    assert "sesame" not in locked.log
    assert "guess" not in locked.log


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


def test_explore_returns_at_once_for_a_notebook():
    dashboard = w3lab.explore(lambda omega=8.0: w3.models.graphene(0.7, omega), block=False, browser=False)

    async def scenario():
        assert (await wire.Visitor().open(dashboard.url, "view=cubes")).numbers == (-1, 0)

    try:
        assert f'<iframe src="{dashboard.url}"' in dashboard._repr_html_()
        run(scenario)
    finally:
        dashboard.stop()


@pytest.mark.long
def test_panel_serve_works_too():
    port = free_port()
    command = [sys.executable, "-m", "panel", "serve", ROOT / "app", "--address", "127.0.0.1", "--port", str(port)]

    async def scenario():
        assert (await wire.Visitor().open(f"http://127.0.0.1:{port}/app", "view=cubes")).numbers == (-1, 2)

    with Server(command=command):
        run(scenario)


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("192.168.1.7", 200), ("[fe80::1]:80", 200), ("lab.local", 200), ("rebound.example", 403)],
)
def test_without_a_password_it_answers_only_to_its_own_names(group, locked, host, status):
    assert request(group, "/liveness", Host=host, **{"X-Forwarded-Proto": "http"}).status == status
    assert request(locked, "/liveness", Host=host).status == 200


def test_a_given_name_and_the_documented_proxy_pass_and_a_stray_module_does_no_harm(tmp_path):
    (tmp_path / "param.py").write_text("raise SystemExit('this is not the library')")
    start = "import os, sys; os.chdir(sys.argv[1]); os.execv(sys.executable, [sys.executable, *sys.argv[2:]])"
    command = [
        sys.executable,
        "-c",
        start,
        tmp_path,
        "-m",
        "w3lab",
        "serve",
        "--no-browser",
        "--port=0",
        "--prefix=w3lab",
    ]

    async def scenario():
        assert (await wire.Visitor().open(server.url, "view=cubes")).numbers == (-1, 2)

    with Server(command=[*command, "--allow-origin=given.example:8000"]) as server:
        run(scenario)
        assert request(server, "/liveness", Host="given.example:8000").status == 200
        assert request(server, "/liveness", Host="proxy.example", **{"X-Forwarded-Proto": "https"}).status == 200
        assert request(server, "/w3lab/", Host="proxy.example").status == 403


def test_a_worker_that_cannot_start_gives_one_message(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['w3lab.jobs.first_screen'] = None")
    command = [sys.executable, "-m", "w3lab", "serve", "--no-browser", "--port=0"]
    ended = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True, timeout=200
    )
    assert ended.returncode == 1
    assert re.fullmatch(r"Error: a worker process cannot start: ModuleNotFoundError: .*\n", ended.stderr)


def test_while_the_kernels_compile_a_page_shows_the_progress(tmp_path):
    with Server(env={"W3LAB_KERNELS": str(tmp_path)}) as server:
        assert b"<progress" in request(server, "/").read()
        started = server.processes()
    wait_until(lambda: not any(process.is_running() and process.status() != "zombie" for process in started))
