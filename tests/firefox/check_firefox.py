"""The first screen, a lesson and the exported file in Firefox. Only `make test-firefox` calls this.

Playwright drives only its own build of Firefox, so this speaks WebDriver BiDi to the installed one.
"""

import asyncio
import itertools
import json
import os
import re
import shutil
import socket
import subprocess
import sys

import pytest
from tornado.websocket import websocket_connect

from served import Server, wait_until

NUMBERS = "[...document.querySelectorAll('[data-gap][data-status=certified]')].map((gap) => gap.dataset.n).join()"
SETTLED = "!document.querySelector('.card:not([hidden]):not([aria-busy=false])')"
# Whether a card's plot has pixels in the colours of states, and not only its grey axes.
PAINTED = """[...Bokeh.index.all_views()].filter((view) => view.model.document?.card === "%s" && view.canvas_view).some(
    (view) => {
        const { canvas } = view.canvas_view.compose();
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.some((red, at) => at %% 4 === 0 && Math.abs(red - data[at + 2]) > 40);
    })"""


def offline(port):
    """Preferences that look up no name, and send all but loopback to a port at which nobody listens."""
    return {
        "network.dns.disabled": True,
        "network.trr.mode": 5,
        "network.proxy.type": 1,
        "network.proxy.socks": "127.0.0.1",
        "network.proxy.socks_port": port,
        "network.proxy.socks_remote_dns": True,
        "network.proxy.socks5_remote_dns": True,
        "network.proxy.failover_direct": False,
        "network.proxy.allow_bypass": False,
        "network.captive-portal-service.enabled": False,
        "network.connectivity-service.enabled": False,
        "datareporting.policy.dataSubmissionEnabled": False,
        "browser.startup.page": 0,
    }


class Firefox:
    """One tab. `faults` has the errors of its scripts."""

    def __init__(self, address, runner):
        self._run, self._count, self.faults = runner.run, itertools.count(), []

        async def connect():
            return await websocket_connect(f"{address}/session")

        self._socket = self._run(connect())
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self._tab = self.call("browsingContext.create", type="tab")["context"]
        self.call("browsingContext.setViewport", context=self._tab, viewport={"width": 1366, "height": 768})

    def call(self, method, **parameters):
        return self._run(asyncio.wait_for(self._ask(method, parameters), 120))

    async def _ask(self, method, parameters):
        number = next(self._count)
        await self._socket.write_message(json.dumps({"id": number, "method": method, "params": parameters}))
        while (message := json.loads(await self._socket.read_message())).get("id") != number:
            if message["params"]["level"] == "error":
                self.faults.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def open(self, url):
        self.call("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def value(self, script):
        answer = self.call("script.evaluate", expression=script, target={"context": self._tab}, awaitPromise=True)
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"].get("value")

    def wait(self, script, expected=True):
        wait_until(lambda: self.value(script) == expected, 180)

    def click(self, element):
        """With the mouse, in the middle of what this expression gives."""
        self.wait(f"Boolean({element}?.offsetWidth)")
        self.value(f"{element}.scrollIntoView({{ block: 'center' }})")
        box = json.loads(self.value(f"JSON.stringify({element}.getBoundingClientRect())"))
        move = {"type": "pointerMove", "x": int(box["x"] + box["width"] / 2), "y": int(box["y"] + box["height"] / 2)}
        self._act("pointer", move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0})

    def press(self, key):
        self._act("key", {"type": "keyDown", "value": key}, {"type": "keyUp", "value": key})

    def _act(self, device, *actions):
        self.call(
            "input.performActions", context=self._tab, actions=[{"type": device, "id": device, "actions": actions}]
        )


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    assert program, "Firefox is not installed; on Debian, install firefox-esr"
    profile = tmp_path_factory.mktemp("firefox")
    log = profile / "log"
    with socket.socket() as dead_end, log.open("w") as stream, asyncio.Runner() as runner:
        dead_end.bind(("127.0.0.1", 0))
        preferences = offline(dead_end.getsockname()[1]).items()
        (profile / "user.js").write_text("".join(f'user_pref("{key}", {json.dumps(x)});\n' for key, x in preferences))
        command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
        process = subprocess.Popen(command, stdout=stream, stderr=stream, env=os.environ | {"HOME": str(profile)})
        try:
            yield Firefox(wait_until(lambda: re.search(r"ws://\S+", log.read_text()), 180)[0], runner)
        finally:
            process.terminate()
            process.wait(60)


@pytest.fixture(scope="module")
def server():
    with Server() as server:
        yield server


def take_lesson_4(firefox):
    """Its numbers are hidden until the question is answered. They are the paper's."""
    firefox.wait("Boolean(document.querySelector('#lesson math'))")
    firefox.wait(SETTLED)
    firefox.wait(PAINTED % "strip")
    assert firefox.value(NUMBERS) == ""
    firefox.click("[...document.querySelectorAll('#lesson button')].find((one) => one.textContent.endsWith('−1'))")
    firefox.wait(NUMBERS, "-1,2")
    before = firefox.value("document.querySelector('#readout').textContent")
    firefox.value("document.querySelector('[data-lesson-slider]').focus()")
    firefox.press("\ue011")  # Home
    firefox.wait(f"document.querySelector('#readout').textContent !== {json.dumps(before)}")
    firefox.wait(SETTLED)
    assert firefox.faults == []


def test_the_first_screen(firefox, server):
    firefox.open(server.url)
    firefox.wait(NUMBERS, "-1,2")
    firefox.wait(SETTLED)
    firefox.wait(PAINTED % "strip")
    firefox.wait(PAINTED % "map")
    assert firefox.value("document.documentElement.scrollWidth <= innerWidth")
    firefox.click("[...document.querySelectorAll('button')].find((one) => one.textContent === 'High frequency')")
    firefox.wait(NUMBERS, "-1,0")
    assert firefox.faults == []


def test_a_lesson(firefox, server):
    firefox.open(f"{server.url}?lesson=4")
    take_lesson_4(firefox)


def test_the_exported_file(firefox, tmp_path):
    file = tmp_path / "course.html"
    subprocess.run([sys.executable, "-m", "w3lab", "export", "--only", "4", "-o", file], check=True)
    firefox.open(file.as_uri())
    take_lesson_4(firefox)
