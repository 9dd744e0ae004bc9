"""The exported course beside the served page. Takes the file, or else exports it first."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright
from report import Report

import chromium
from served import Server, Tab, wait_until

DRAWN = """() => document.querySelector("[data-status=certified]") && document.querySelector(".card:not([hidden])")
    && !document.querySelector(".card:not([hidden]):not([aria-busy=false])") && performance.now()"""
# The time ends at the frame after the last chart, so it includes the drawing.
MOVE = """(value) => new Promise((done) => {
    const slider = document.querySelector("[data-lesson-slider]");
    const legends = [...document.querySelectorAll(".card:not([hidden]) .legend")];
    const changed = new Set();
    const observer = new MutationObserver((records) => {
        for (const { target } of records) changed.add(target);
        requestAnimationFrame(() => setTimeout(() => {
            if (changed.size < legends.length || document.querySelector(".card:not([hidden])[aria-busy=true]")) return;
            observer.disconnect();
            done(performance.now() - start);
        }));
    });
    for (const legend of legends) observer.observe(legend, { childList: true });
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def exported(folder):
    path, start = Path(folder) / "course.html", time.monotonic()
    subprocess.run([sys.executable, "-m", "w3lab", "export", "-o", path], check=True, stderr=subprocess.DEVNULL)
    print(f"the export takes {time.monotonic() - start:.0f} s on {psutil.cpu_count()} cores")
    return path


if __name__ == "__main__":
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        course = Path(sys.argv[1]) if len(sys.argv) > 1 else exported(folder)
        report.at_most("the course's size, MB", course.stat().st_size / 1e6, 30)
        with Server() as server, sync_playwright() as playwright:
            browser, urls = chromium.launch(playwright), (course.resolve().as_uri(), server.url)
            wait_until(lambda: psutil.cpu_percent(2) < 15, 300)
            openings, moves = ([], []), ([], [])
            for _ in range(7):  # After the first visit the server has the lesson in its cache, which favours it.
                for url, own in zip(urls, openings, strict=True):
                    tab = Tab(browser, f"{url}?lesson=1")
                    own.append(tab.page.wait_for_function(DRAWN).json_value())
                    tab.close()
            tabs = [Tab(browser, f"{url}?lesson=3") for url in urls]
            for tab in tabs:
                tab.settled()
            for omega in (5.6, 5.8, 6, 6.2, 6.8, 7, 7.2, 7.4, 7.6):
                for tab, own in zip(tabs, moves, strict=True):
                    own.append(tab.page.evaluate(MOVE, omega))
                    tab.page.wait_for_timeout(700)
    for name, times, goal in (("the first lesson", openings, 2), ("a slider's move", moves, 1)):
        stored, served = map(statistics.median, times)
        report.at_most(f"{name}, beside the served page", stored / served, goal, f"{stored:.0f} ms, {served:.0f} ms")
    sys.exit(report.missed)
