"""Runs the image that build.sh made. `make image-test` calls this; the ordinary tests do not."""

import json
import os
import subprocess

import psutil
import pytest
from playwright.sync_api import sync_playwright

import chromium
from served import Server, Tab, free_port

os.environ.update(STORAGE_DRIVER="vfs", BUILDAH_ISOLATION="chroot")


def buildah(*arguments):
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


@pytest.fixture(scope="module")
def container():
    name = buildah("from", "--pull-never", "localhost/w3lab")
    yield name
    buildah("rm", name)


@pytest.mark.parametrize("processor", ["", "generic"])
def test_the_image_serves_the_page(container, processor):
    config = json.loads(buildah("inspect", "--type", "image", "localhost/w3lab"))["Docker"]["config"]
    variables = [f"W3LAB_PORT={free_port()}", "W3LAB_ADDRESS=127.0.0.1", f"W3LAB_PROCESSOR={processor}"]
    root = buildah("mount", container)
    # buildah has no read-only root, so everything that the user could write to is mounted read-only.
    frozen = [f"--volume={root}{folder}:{folder}:ro" for folder in ("/tmp", "/var/tmp", "/data", "/opt")]
    run = ["buildah", "run", *frozen, *(f"--env={variable}" for variable in variables), container, "--"]
    with Server(command=[*run, *config["Entrypoint"], *config["Cmd"]]) as server, sync_playwright() as playwright:
        tab = Tab(chromium.launch(playwright), server.url)
        tab.shows(-1, 2)
        tab.settled()
        tab.type("omega", 8)
        tab.shows(-1, 0)
        assert tab.download("strip", "png").startswith(b"\x89PNG")
        assert tab.faults == []
        tab.close()
        main = next(p for p in server.processes() if p.cmdline()[-1:] == ["serve"] and "python" in p.cmdline()[0])
        assert main.uids().real == 10001
        assert subprocess.run([*run, *config["Healthcheck"]["Test"][1:]], check=False).returncode == 0
        family = main.children(recursive=True)
        main.terminate()
        assert server.process.wait(30) == 0
        assert [p for p in psutil.wait_procs(family, 10)[1] if p.status() != "zombie"] == []
        assert server.log == f"W3 Lab is at {server.url}\n"  # so nothing was compiled
