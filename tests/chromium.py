"""Finds a Chromium for the browser tests. Run as a script, it installs one if there is none."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


def on_path():
    # The headless shell comes first, since it has no window to draw and takes a third less processor time.
    names = (
        os.environ.get("W3LAB_CHROMIUM", "chromium-headless-shell"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=on_path(), args=_QUIET)


if __name__ == "__main__":
    with sync_playwright() as playwright:
        found = on_path() or os.path.exists(playwright.chromium.executable_path)
    if not found and shutil.which("apt-get") and os.path.exists("/etc/debian_version") and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        subprocess.run(["apt-get", "install", "-y", "-qq", "chromium"], check=False, stdout=subprocess.DEVNULL)
    if not found and not on_path():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
