"""A lecture hall on one server. It stays on loopback, and every loop is bounded."""

import asyncio
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from page_latency import strip_times
from playwright.sync_api import expect, sync_playwright
from report import Report

import chromium
from samples import table
from served import Server, Tab, free_port
from wire import Visitor

CLASS, HALL = 30, 100
PLANE = table("graphene_plane.csv")


def run(scenario):
    return asyncio.run(asyncio.wait_for(scenario, 1800))


async def first_screen(url, query=""):
    """Up to the numbers and all four charts."""
    visitor = await Visitor().open(url, query)
    while not all(("chart", view) in visitor.last for view in ("strip", "map", "winding", "cubes")):
        await visitor.messages()
    return visitor


async def mapped(url):
    visitor = await first_screen(url)
    while visitor.last.get(("progress", "map"), {}).get("fraction") != 1:
        await visitor.messages()
    return visitor


async def all_at_once(visit):
    for _ in range(3):  # both servers get to warm up
        (await visit()).socket.close()
    start = time.perf_counter()
    visitors = await asyncio.gather(*(visit() for _ in range(HALL)))
    seconds = time.perf_counter() - start
    for visitor in visitors:
        visitor.socket.close()
    return seconds


def opening(report):
    with Server(
        command=[sys.executable, "-u", Path(__file__).with_name("stock_page.py").absolute(), str(free_port())]
    ) as stock:
        theirs = run(all_at_once(lambda: Visitor().load(stock.url + "/")))
    with Server() as server:  # its first map is still being computed
        ours = run(all_at_once(lambda: first_screen(server.url)))
    report.at_least("a hundred pages, times faster than stock", theirs / ours, 5, f"{ours:.1f} s, {theirs:.1f} s")


async def follow(visitor, arrivals):
    """Notes when a full strip comes, and leaves the reading for later: the hall has processors of its own."""
    while True:
        content = await visitor.unread()
        if visitor.has_chart(content, "strip"):
            arrivals.put_nowait(time.perf_counter())


async def lecture(url, size, rows):
    presenter = await mapped(url)
    await presenter.ask(room={"present": url})
    query = f"follow={presenter.last['invitation', '']['code']}"
    followers = [await first_screen(url, query) for _ in range(size)]
    arrivals, times = asyncio.Queue(), []
    listeners = [asyncio.create_task(follow(visitor, arrivals)) for visitor in followers]
    await asyncio.sleep(2)
    for A0, omega, *_ in rows:
        while not arrivals.empty():
            arrivals.get_nowait()
        start = time.perf_counter()
        await presenter.ask(set={"A0": A0, "omega": omega})
        times += [await arrivals.get() - start for _ in followers]
        await asyncio.sleep(1.5)
    for listener in listeners:
        listener.cancel()
    for visitor in (presenter, *followers):
        visitor.socket.close()
    return 1000 * np.percentile(times, 95)


def following(report):
    rows = np.random.default_rng(1).permutation(PLANE)
    with Server() as server:
        one, all_ = run(lecture(server.url, 1, rows[:30])), run(lecture(server.url, HALL, rows[30:60]))
    report.at_most("95th percentile, a hundred followers beside one", all_ / one, 3, f"{all_:.0f} ms, {one:.0f} ms")


async def keep_moving(visitor, rows, delay, times, faults):
    """A move every two seconds, each to a point of the reference table that nobody else visits."""
    answered = asyncio.Event()

    async def listen():
        while True:
            for message in await visitor.messages():
                if message.get("error") or message["kind"] == "notice":
                    faults.append(message)
                if message["kind"] == "state" and message["serial"] == visitor.serial and not message["busy"]:
                    answered.set()

    listener, begin = asyncio.create_task(listen()), time.perf_counter() + delay
    for move, (A0, omega, *expected) in enumerate(rows):
        await asyncio.sleep(begin + 2 * move - time.perf_counter())
        answered.clear()
        start = time.perf_counter()
        await visitor.send(set={"A0": A0, "omega": omega})
        await answered.wait()
        times.append(time.perf_counter() - start)
        if list(visitor.numbers) != expected:
            faults.append((A0, omega, visitor.numbers))
    listener.cancel()


async def sliding(url):
    rng, faults, alone, together = np.random.default_rng(0), [], [], []
    rows = rng.permutation(PLANE)
    first = await mapped(url)
    await keep_moving(first, rows[-40:], 0, alone, faults)
    visitors = [await first_screen(url) for _ in range(CLASS)]
    scanner = await Visitor().open(url, "view=map&model=hofstadter&q=7&map.colour=width1")  # a long map
    await asyncio.gather(
        *(
            keep_moving(v, rows[20 * i : 20 * i + 20], rng.uniform(0, 2), together, faults)
            for i, v in enumerate(visitors)
        )
    )
    await scanner.ask(hello=True)
    assert 0 < scanner.last["progress", "map"]["fraction"] < 1
    return 1000 * np.percentile(alone, 95), 1000 * np.percentile(together, 95), faults


def sliders(report):
    with Server() as server:
        alone, together, faults = run(sliding(server.url))
    report.at_most("errors and wrong results in 640 moves", len(faults), 0, str(faults[:1] or ""))
    report.at_most("95th percentile, thirty beside one", together / alone, 5, f"{together:.0f} ms, {alone:.0f} ms")


async def crowd(url, rows, work):
    """Thirty visitors explore while `work` runs in a thread."""
    visitors, rng = [await first_screen(url) for _ in range(CLASS)], np.random.default_rng(2)
    moving = [
        asyncio.create_task(keep_moving(visitor, rows[i::CLASS], rng.uniform(0, 2), [], []))
        for i, visitor in enumerate(visitors)
    ]
    await asyncio.sleep(4)
    result = await asyncio.to_thread(work)
    assert not any(task.done() for task in moving)
    return result


def browser(report):
    def waits(url, values):
        with sync_playwright() as playwright:
            tab = Tab(chromium.launch(playwright), url)
            expect(tab.card("map")).to_have_attribute("data-traced", "true")
            return [statistics.median(times) for times in strip_times(tab, values, "first")]

    values, rows = np.linspace(0.51, 1.51, 21)[1:], np.random.default_rng(3).permutation(np.vstack([PLANE] * 3))
    rows[:, 0] += np.random.default_rng(4).uniform(0, 1e-3, len(rows))  # so that no cache holds them
    with Server() as server:
        alone = waits(server.url, values)[1]
        among = run(crowd(server.url, rows, lambda: waits(server.url, values + 0.02)))[1]
    report.at_most(
        "a browser's first strip, among thirty beside alone", among / alone, 5, f"{among:.0f}, {alone:.0f} ms"
    )


async def come_and_go(url, count):
    """Ten at a time, each to a point of their own."""
    rng = np.random.default_rng(count)
    for _ in range(count // 10):
        visits = (first_screen(url, f"A0={rng.uniform(0.2, 2):.4f}") for _ in range(10))
        for visitor in await asyncio.gather(*visits):
            visitor.socket.close()
    await asyncio.sleep(50)  # until the server has let the sessions go


def memory(report):
    with Server() as server:
        sizes = {}
        for visits in (30, 300, 1000, 2000, 3000):
            run(come_and_go(server.url, visits - max(sizes, default=0)))
            sizes[visits] = [process.memory_full_info().pss / 2**20 for process in server.processes()]
            print(f"after {visits} visits: {sizes[visits][0]:.0f} MB, with the workers {sum(sizes[visits]):.0f} MB")
    report.at_most("the main process after 3,000 visits, beside 1,000", sizes[3000][0] / sizes[1000][0], 1.05)


if __name__ == "__main__":
    Report().run([opening, following, sliders, browser, memory])
