"""A real `w3lab serve` on loopback, and a page of it in a real browser."""

import itertools
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

WAIT_MILLISECONDS = int(os.environ.get("W3LAB_TEST_WAIT", 90_000))
expect.set_options(timeout=WAIT_MILLISECONDS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def have_ended(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(is_alive, processes))


class Server:
    def __init__(self, *arguments, env=None, port=0, command=None, files=None, wait=True):
        """`files` are written into its current folder. With `wait`, this returns once the server listens."""
        self._folder = tempfile.TemporaryDirectory()
        for name, text in (files or {}).items():
            (Path(self._folder.name) / name).write_text(text, encoding="utf-8")
        self._log = Path(self._folder.name) / "log"
        command = command or [sys.executable, "-m", "w3lab", "serve", "--no-browser", "--port", str(port), *arguments]
        usual = {"W3LAB_CACHE": self._folder.name, "W3LAB_WORKERS": "2", "W3LAB_ON_DEMAND": "1"}
        environment = os.environ | usual | (env or {})
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=self._folder.name)
        if not wait:
            return
        try:
            wait_until(lambda: "http://" in self.log or self.process.poll() is not None, 300)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.process.kill()
            raise
        self.url = re.search(r"http://\S+", self.log)[0]

    @property
    def log(self):
        return self._log.read_text()

    def processes(self):
        root = psutil.Process(self.process.pid)
        return [root, *root.children(recursive=True)]

    def workers(self):
        return [process for child in psutil.Process(self.process.pid).children() for process in child.children()]

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def interrupt(self, *signals, pause=0.005):
        """Send these signals in turn until it has ended. It must end well, and take all its processes along."""
        family, turns = self.processes(), itertools.cycle(signals)
        deadline = time.monotonic() + 120
        while self.process.poll() is None and time.monotonic() < deadline:
            self.process.send_signal(next(turns))
            time.sleep(pause)
        assert (self.process.poll(), "Traceback" in self.log) == (0, False), self.log
        wait_until(lambda: have_ended(family))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._folder.cleanup()


class Tab:
    """Records every console error, and every request that leaves the server."""

    def __init__(self, browser, url, size=(1366, 768)):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.page, self.faults = self.context.new_page(), []
        host = urlsplit(url).netloc

        def check_request(request):
            if not request.url.startswith(("data:", "blob:")) and urlsplit(request.url).netloc != host:
                self.faults.append(f"outside request to {request.url}")

        self.page.on("request", check_request)
        self.page.on("websocket", check_request)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.set_default_navigation_timeout(WAIT_MILLISECONDS)
        self.page.goto(url)

    def __call__(self, selector):
        return self.page.locator(selector)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def shows(self, *numbers):
        """Wait for these certified numbers. None stands for a closed gap."""
        for index, n in enumerate(numbers, start=1):
            state = '[data-n=""][data-status=closed]' if n is None else f'[data-n="{n}"][data-status=certified]'
            expect(self(f'[data-gap="{index}"]{state}')).to_be_visible()
        expect(self("[data-gap]")).to_have_count(len(numbers))

    def card(self, name):
        """The card, once it is up to date."""
        card = self(f".card[data-view={name}]")
        expect(card).to_have_attribute("aria-busy", "false")
        return card

    def settled(self):
        expect(self("[data-status]:not([data-status=pending])").first).to_be_visible()
        expect(self(".card:not([hidden]):not([aria-busy=false])")).to_have_count(0)

    def type(self, name, value):
        field = self(f'input[type=text][data-name="{name}"]')
        field.fill(str(value))
        field.press("Enter")

    def drag(self, name, value):
        """With the mouse, from where the handle is. Returns where it landed."""
        slider = self(f'input[type=range][data-name="{name}"]')
        box, (low, high, now) = slider.bounding_box(), slider.evaluate("s => [+s.min, +s.max, +s.value]")
        start, end = (box["x"] + 8 + (box["width"] - 16) * (v - low) / (high - low) for v in (now, value))
        self.stroke((start, box["y"] + box["height"] / 2), (end, box["y"] + box["height"] / 2))
        return float(slider.input_value())

    def stroke(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=12)
        self.page.mouse.up()

    def on_screen(self, view, x, y):
        """The screen position of a point of a view's first plot."""
        script = """([name, x, y]) => {
            const views = [...Bokeh.index.all_views()];
            const view = views.find((v) => v.model.document?.card === name && v.model.name === "0");
            const box = view.el.getBoundingClientRect();
            return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)];
        }"""
        return self.page.evaluate(script, [view, x, y])

    def column(self, view, plot, layer, column):
        """What Bokeh is drawing."""
        script = """([view, name, column]) => Array.from(
            Bokeh.documents.find((document) => document.card === view).get_model_by_name(name).data[column])"""
        return self.page.evaluate(script, [view, f"{plot}/{layer}", column])

    def download(self, view, kind):
        self(f".card[data-view={view}] .menu summary").click()
        with self.page.expect_download(timeout=60_000) as download:
            self(f".card[data-view={view}] [data-download={kind}]").click()
        return Path(download.value.path()).read_bytes()

    def close(self):
        self.context.close()
