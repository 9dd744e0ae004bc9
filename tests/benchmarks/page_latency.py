"""From a slider to the screen, in a real browser, for values that no cache holds."""

import statistics
import time

import numpy as np
import psutil
import released
from playwright.sync_api import expect, sync_playwright
from report import Report
from scipy.stats import trim_mean

import chromium
from served import Server, Tab, wait_until

# Each time ends at the frame after the change, so it includes the drawing.
MOVE = """async ([name, value, view, whole]) => {
    const painted = (node, condition) => new Promise((done, fail) => {
        const observer = new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => {
            if (!condition()) return;
            observer.disconnect();
            done(performance.now() - start);
        })));
        observer.observe(node, { childList: true });
        setTimeout(() => fail(new Error("waited in vain")), 30000);
    });
    const card = document.querySelector(`[data-view=${view}]`);
    const legend = card.querySelector(".legend");
    let answered = false;  // a chart that comes before the new numbers, or is overtaken, is the last move's
    const waits = [
        painted(readout, () => (answered = !readout.querySelector("[data-status=pending]"))),
        painted(legend, () => answered && card.matches(".sketched, [aria-busy=false]") && legend.children.length),
    ];
    if (whole) waits.push(painted(legend, () => answered && card.ariaBusy === "false"));
    const slider = document.querySelector(`[type=range][data-name=${name}]`);
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    return Promise.all(waits);
}"""
DISORDER = """async (value) => {
    const drawn = (view) => new Promise((done) => {
        const observer = new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => {
            observer.disconnect();
            done(performance.now() - start);
        })));
        observer.observe(document.querySelector(`[data-view=${view}] .legend`), { childList: true });
    });
    await new Promise((done) => setTimeout(done, 500));
    const waits = [drawn("packet"), drawn("conductance")];
    const slider = document.querySelector('[type=range][data-name="sample.disorder"]');
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    return Math.max(...(await Promise.all(waits)));
}"""


def strip_times(tab, values, until="full"):
    """The waits for the numbers, the first strip and, unless `until` is "first", the full strip."""
    moves = []
    for A0 in values:
        moves.append(tab.page.evaluate(MOVE, ["A0", A0, "strip", until == "full"]))
        tab.page.wait_for_timeout(600)
    return list(zip(*moves, strict=True))


def strip(report):
    with Server() as ours, Server(env=released.checkout("0676904")[1]) as theirs, sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        tabs, times = [Tab(browser, server.url) for server in (ours, theirs)], ([], [])
        for tab in tabs:
            tab.settled()
        wait_until(lambda: psutil.cpu_percent(2) < 15, 300)  # the maps are finished
        for turn, A0 in enumerate(np.linspace(0.51, 1.71, 61)[1:]):
            for tab, waits in list(zip(tabs, times, strict=True))[:: (-1) ** turn]:  # Each goes first in turn.
                waits.append(np.ravel(strip_times(tab, [A0])))
    means = trim_mean(times, 0.1, axis=1)  # A median would jump by whole frames.
    for name, new, old in zip(("new numbers", "a first strip", "the full strip"), *means, strict=True):
        report.at_most(f"slider to {name}, beside the release", new / old, 1, f"{new:.0f} ms, {old:.0f} ms")


def sample(report):
    with Server() as server, sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        strips = Tab(browser, server.url)
        strips.settled()
        wait_until(lambda: psutil.cpu_percent(2) < 15, 300)
        full = statistics.median(strip_times(strips, np.linspace(0.51, 1.51, 9))[2])
        strips.close()
        dirty = Tab(browser, f"{server.url}?view=edge&model=rudner")
        expect(dirty.card("disorder")).to_have_attribute("data-finished", "true")
        waits = [dirty.page.evaluate(DISORDER, W) for W in np.linspace(0.5, 4.5, 9)]
    both = statistics.median(waits)
    report.at_most("new disorder to packet and conductance, in full strips", both / full, 2, f"{both:.0f} ms")


def diagrams(report):
    with Server() as server, sync_playwright() as playwright:
        tab = Tab(chromium.launch(playwright), server.url)
        expect(tab.card("map")).to_have_attribute("data-traced", "true")
        for query in ("map.window=0.1,3,1.5,8", "model=hofstadter&map.window=1,6,1,6"):
            other, start = Tab(tab.context.browser, f"{server.url}?view=map&{query}"), time.monotonic()
            expect(other.card("map")).to_have_attribute("data-traced", "true")
            print(f"the page finishes the diagram of {query} in {time.monotonic() - start:.1f} s")
            other.close()
        waits = []
        for mass in np.linspace(0.05, 0.45, 9):  # not an axis of the map, so all of it is computed anew
            waits.append(tab.page.evaluate(MOVE, ["mass", mass, "map", False])[1])
            expect(tab.card("map")).to_have_attribute("data-traced", "true")
            tab.page.wait_for_timeout(900)
    report.at_most("slider to the first rough diagram, median in ms", statistics.median(waits), 1000)


def after_idling(report):
    with Server(env={"W3LAB_ON_DEMAND": "0"}) as server, sync_playwright() as playwright:
        time.sleep(5)
        wait_until(lambda: psutil.cpu_percent(3) < 15, 400)
        tab = Tab(chromium.launch(playwright), server.url)
        tab("[data-status=certified]").first.wait_for()
        start = time.monotonic()
        tab.page.wait_for_function("document.querySelector('[data-proved][aria-busy=false]')")
        report.at_most("from the numbers to the proved diagram, on an idle server, in s", time.monotonic() - start, 1)


if __name__ == "__main__":
    Report().run([strip, sample, diagrams, after_idling])
