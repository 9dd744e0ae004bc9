"""From `w3lab serve` with no kernel compiled to the first screen in a browser, here and in the release 0676904."""

import statistics
import tempfile
import time

import released
from playwright.sync_api import sync_playwright
from report import Report

import chromium
from served import Server, Tab

ROUNDS = 2
NUMBERS = '[data-gap="2"][data-n="2"][data-status=certified]'
STRIP = ".card[data-view=strip] .legend li"
DIAGRAM = ".card[data-view=map] .legend li"


def waits(browser, environment, selectors):
    """The seconds from the start of the server until each of these is on the page."""
    with tempfile.TemporaryDirectory() as kernels:
        start = time.monotonic()
        with Server(env=environment | {"W3LAB_KERNELS": kernels}) as server:
            tab, times = Tab(browser, server.url), []
            for selector in selectors:
                tab(selector).first.wait_for(state="attached", timeout=600_000)
                times.append(time.monotonic() - start)
            tab.close()
    return times


def first_start(report):
    _, of_the_release = released.checkout("0676904")
    ours, theirs = [], []
    with sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        for _ in range(ROUNDS):
            ours.append(waits(browser, {}, [NUMBERS, STRIP, DIAGRAM]))
            theirs.append(waits(browser, of_the_release, [NUMBERS, STRIP, DIAGRAM]))
    here, there = ([statistics.median(times) for times in zip(*side, strict=True)] for side in (ours, theirs))
    detail = "numbers, strip and diagram after {:.0f}, {:.0f} and {:.0f} s; release: {:.0f}, {:.0f} and {:.0f} s"
    report.at_least("first numbers, times as soon as the release", there[0] / here[0], 3, detail.format(*here, *there))


if __name__ == "__main__":
    Report().run([first_start])
