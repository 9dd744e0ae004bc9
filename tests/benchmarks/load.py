"""A class of thirty on one server. It stays on loopback, and every loop is bounded."""

import asyncio
import sys
import time
from pathlib import Path

import numpy as np
from report import Report

from samples import table
from served import Server, free_port
from wire import Visitor

CLASS = 30
PLANE = table("graphene_plane.csv")


def run(scenario):
    return asyncio.run(asyncio.wait_for(scenario, 600))


async def first_screen(url, query=""):
    """Up to the numbers and all four charts."""
    visitor = await Visitor().open(url, query)
    while not all(("chart", view) in visitor.last for view in ("strip", "map", "winding", "cubes")):
        await visitor.messages()
    return visitor


async def all_at_once(visit):
    for _ in range(3):  # both servers get to warm up
        (await visit()).socket.close()
    start = time.perf_counter()
    visitors = await asyncio.gather(*(visit() for _ in range(CLASS)))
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
    report.at_least("thirty pages at once, times faster than stock", theirs / ours, 2, f"{ours:.1f} s, {theirs:.1f} s")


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
    first = await first_screen(url)
    await first.until(lambda message: message.get("fraction") == 1)
    await keep_moving(first, rows[-40:], 0, alone, faults)
    visitors = [await first_screen(url) for _ in range(CLASS)]
    scanner = await Visitor().open(url, "view=map&model=hofstadter&q=5")  # a map of many minutes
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


async def come_and_go(url, count):
    for _ in range(count // 10):
        for visitor in await asyncio.gather(*(first_screen(url) for _ in range(10))):
            visitor.socket.close()
        await asyncio.sleep(3)
    await asyncio.sleep(50)  # until the server has let the sessions go


def memory(report):
    with Server() as server:
        sizes = []
        for count in (30, 270):
            run(come_and_go(server.url, count))
            sizes.append([process.memory_full_info().pss / 2**20 for process in server.processes()])
    detail = (
        "all processes {:.0f} → {:.0f} MB".format(*map(sum, sizes))
        + f", the server {sizes[0][0]:.0f} → {sizes[1][0]:.0f}"
    )
    report.at_most("memory after 300 visits, beside after 30", sum(sizes[1]) / sum(sizes[0]), 1.15, detail)


if __name__ == "__main__":
    Report().run([opening, sliders, memory])
