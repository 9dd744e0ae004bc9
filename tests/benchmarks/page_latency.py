"""From a slider to the screen, in a real browser, for values that no cache holds."""

import statistics
import time

import numpy as np
from playwright.sync_api import expect, sync_playwright
from report import Report

import chromium
from served import Server, Tab

# Each time ends at the frame after the change, so it includes the drawing.
MOVE = """async ([name, value, views]) => {
    const painted = (node, condition) => new Promise((done) => {
        const observer = new MutationObserver(() => {
            if (!condition()) return;
            observer.disconnect();
            requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
        });
        observer.observe(node, { childList: true });
    });
    const legends = views.map((view) => document.querySelector(`[data-view=${view}] .legend`));
    const waits = [readout, ...legends].map((node) => painted(node, () => true));
    const slider = document.querySelector(`[type=range][data-name=${name}]`);
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    return Promise.all(waits);
}"""


def latency(report):
    with Server() as server, sync_playwright() as playwright:
        tab = Tab(chromium.launch(playwright), server.url)
        expect(tab.card("map")).to_have_attribute("data-traced", "true")
        for query in ("map.window=0.1,3,1.5,8", "model=hofstadter&map.window=1,6,1,6"):
            other, start = Tab(tab.context.browser, f"{server.url}?view=map&{query}"), time.monotonic()
            expect(other.card("map")).to_have_attribute("data-traced", "true")
            print(f"the page finishes the diagram of {query} in {time.monotonic() - start:.1f} s")
            other.close()
        moves = []
        for A0 in np.linspace(0.5, 1.5, 21)[1:] + 0.01:
            moves.append(tab.page.evaluate(MOVE, ["A0", A0, ["strip"]]))
            tab.page.wait_for_timeout(700)
        maps = []
        for mass in np.linspace(0.05, 0.45, 9):  # not an axis of the map, so all of it is computed anew
            maps.append(tab.page.evaluate(MOVE, ["mass", mass, ["map"]])[1])
            tab('[data-name="map.stopped"]').check()
            tab.page.wait_for_timeout(900)
            tab('[data-name="map.stopped"]').uncheck()
        numbers, strips = zip(*moves, strict=True)
    for name, times, aim in (
        ("new numbers", numbers, 100),
        ("new strip", strips, 300),
        ("first coarse map", maps, 1000),
    ):
        report.at_most(f"slider to {name}, median in ms", statistics.median(times), aim, f"longest {max(times):.0f}")


if __name__ == "__main__":
    Report().run([latency])
