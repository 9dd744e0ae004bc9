"""The app and an `Explorer` under `panel serve`, and the example notebook in JupyterLab."""

import re
import shutil
import sys
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from served import Server, Tab, free_port, wait_until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "assets/examples"


def slide_to_end(tab, label, end):
    slider = tab(".bk-Slider").filter(has_text=re.compile(f"^{label}:")).locator(".noUi-handle")
    slider.focus()
    slider.press(end)


def test_panel_serve_runs_the_app_and_an_explorer_in_a_layout(browser):
    port = str(free_port())
    command = [sys.executable, "-m", "panel", "serve", EXAMPLES / "own_layout.py", ROOT / "app"]
    command += ["--address=127.0.0.1", "--port", port]
    with Server(command=command) as server:
        tab = Tab(browser, f"http://127.0.0.1:{port}/own_layout")
        tab.shows(1, 1)
        expect(tab("h2")).to_contain_text("Anomalous")
        expect(tab.page.get_by_text("bottom edge")).to_be_visible()
        expect(tab.page.get_by_text("(+1, +1) ★")).to_be_visible()
        slide_to_end(tab, "J", "Home")
        tab.shows(0, 0)
        expect(tab("h2")).to_contain_text("Ordinary")
        tab.page.goto(f"http://127.0.0.1:{port}/app?view=cubes")
        tab.shows(-1, 2)
        tab.close()
        assert tab.faults == []
        assert "Traceback" not in server.log


@pytest.mark.long
def test_the_example_notebook_in_jupyterlab_behind_a_hubs_prefix(browser, tmp_path):
    shutil.copy(EXAMPLES / "explorer.ipynb", tmp_path)
    port = free_port()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    command += ["--IdentityProvider.token=secret", "--ServerApp.base_url=/user/ada/", f"--notebook-dir={tmp_path}"]
    command += ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly", "--expose-app-in-browser"]
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = dict.fromkeys(folders, str(tmp_path / "jupyter")) | {"JUPYTERHUB_SERVICE_PREFIX": "/user/ada/"}
    env["PANEL_INLINE"] = "True"  # or else a notebook fetches Bokeh from the internet
    with Server(command=command, env=env) as server:
        tab = Tab(browser, f"http://127.0.0.1:{port}/user/ada/lab/tree/explorer.ipynb?token=secret", size=(1400, 2400))
        expect(tab.page.get_by_text("| Idle")).to_be_visible()

        def run_cell(index):
            tab(".jp-CodeCell .jp-InputPrompt").nth(index).click()
            tab.page.keyboard.press("Control+Enter")

        run_cell(0)
        tab.shows(-1, 2)
        expect(tab.page.get_by_text("bottom edge")).to_be_visible()
        run_cell(1)
        tab.shows(-1, 0)
        slide_to_end(tab, "omega", "Home")
        expect(tab('[data-gap="2"][data-status=certified]:not([data-n="0"])')).to_be_visible()
        tab.page.screenshot(path=tmp_path / "notebook.png")

        def processes():
            return sum(process.status() != psutil.STATUS_ZOMBIE for process in server.processes())

        run_cell(2)
        first = tab("iframe[title='W3 Lab']").get_attribute("src", timeout=90_000)
        assert re.fullmatch(r"/user/ada/proxy/\d+/", first)
        page = tab.page.frame_locator("iframe[title='W3 Lab']")
        expect(page.locator('[data-gap="2"][data-n="2"]')).to_be_visible()
        before = processes()
        run_cell(2)
        expect(tab("iframe[title='W3 Lab']")).not_to_have_attribute("src", first)
        expect(page.locator('[data-gap="2"][data-n="2"]')).to_be_visible()
        wait_until(lambda: processes() <= before + 1)
        tab.close()
