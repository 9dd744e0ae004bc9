import os
import queue
import threading
import time

import cachetools
import numpy as np
import pytest

import w3core as w3
from w3core.scans.tile import Plan
from w3core.support import Budget
from w3lab.jobs.filling.maps import MapStore
from w3lab.jobs.latest import JobContext, LatestJob
from w3lab.jobs.pool import Job, Pool
from w3lab.jobs.worker import Outcome


@pytest.fixture(scope="module")
def pool():
    pool = Pool(workers=1, seconds=30, megabytes=700)
    yield pool
    pool.close()


def outcome_of(pool, function, *arguments):
    results = queue.Queue()
    pool.submit(Job("me", "views", function, arguments, results.put))
    return results.get(timeout=90)


def test_faults_of_a_job_become_messages(pool):
    assert "omega must be positive" in outcome_of(pool, w3.models.graphene, 1, -1).error
    assert outcome_of(pool, lambda: {}["secret"]).error == "an internal error stopped this computation"
    assert "died twice" in outcome_of(pool, os._exit, 1).error
    assert "memory limit of 700 MB" in outcome_of(pool, lambda: (np.ones(10**8), time.sleep(20))).error
    assert "cannot be sent" in outcome_of(pool, print, threading.Lock()).error
    assert outcome_of(pool, abs, -1) == Outcome(1)


def test_a_long_job_reports_the_share_of_its_work_limit(pool):
    def three_quarters():
        budget = Budget(1)
        time.sleep(0.5)
        budget.part(1).spend(0.75 * budget.left)
        return "done"

    results = queue.Queue()
    job = pool.submit(Job("me", "numbers", three_quarters, (), results.put))
    assert (results.get(timeout=90), job.share) == (Outcome("done"), 0.75)


def test_visitors_take_turns(pool, tmp_path):
    def wait_for(path):
        while not path.exists():
            time.sleep(0.01)

    order = queue.Queue()
    pool.submit(Job("greedy", "tiles", wait_for, (tmp_path / "go",), lambda _: None))
    for owner in ("greedy", "greedy", "greedy", "modest"):
        pool.submit(Job(owner, "tiles", str, (owner,), order.put))
    assert outcome_of(pool, abs, -1).value == 1  # a view does not wait for tiles
    (tmp_path / "go").touch()
    assert [order.get(timeout=30).value for _ in range(4)].index("modest") <= 1


def test_an_endless_job_gives_up_its_place_and_ends_when_withdrawn(pool):
    def endless():
        while True:
            pass

    ended, quick = queue.Queue(), queue.Queue()
    job = pool.submit(Job("heavy", "numbers", endless, (), ended.put))
    pool.submit(Job("light", "numbers", abs, (-2,), quick.put))
    assert quick.get(timeout=25).value == 2
    assert not pool.withdraw(job)
    assert ended.get(timeout=25) is None


def test_the_newest_wish_wins_and_results_are_shared(pool):
    loop, delivered = queue.Queue(), []
    context = JobContext(pool, cachetools.LRUCache(10), loop.put, print)
    latest = LatestJob(context, "views", lambda outcome, current: delivered.append((outcome.value, current)))
    outcome_of(pool, abs, 0)  # a worker is ready
    for value in range(5):
        latest.want(value, str, value)
    while latest.busy:
        loop.get(timeout=30)()
    assert delivered == [("0", False), ("4", True)]
    latest.want(0, os._exit, 1)
    assert delivered[-1] == ("0", True)


def filled(store, mass=0.0):
    plan = Plan(w3.models.graphene, {"omega": np.array([3.5, 8.0])}, {"mass": mass}, None, 1)
    sheet = store.pixels("graphene", plan, on_disk=True)
    was_done = sheet.done == 2
    if not was_done:
        task = sheet.claim()
        task.settle(Outcome(task.function(*task.arguments[:2])))
    assert sheet.snapshot().values[..., 0].tolist() == [[-1, 2], [-1, 0]]
    return was_done


def test_maps_outlive_a_restart_and_a_damaged_file_is_recomputed(tmp_path):
    assert not filled(MapStore(tmp_path, 1))
    assert filled(MapStore(tmp_path, 1))
    (file,) = tmp_path.iterdir()
    intact = file.read_bytes()
    for damaged in (b"", intact[:-30], intact[:400] + bytes(8) + intact[408:].replace(b"\xf0\xbf", b"\xf0\x3f")):
        file.write_bytes(damaged)
        assert not filled(MapStore(tmp_path, 1))
    assert filled(MapStore(tmp_path, 1))


def test_the_folder_is_bounded_and_may_be_unwritable(tmp_path):
    store = MapStore(tmp_path, 2000 / 2**20)
    for step in range(8):
        filled(store, step / 1000)
    assert 0 < sum(file.stat().st_size for file in tmp_path.iterdir()) <= 2000
    (tmp_path / "a file").touch()
    store = MapStore(tmp_path / "a file" / "maps", 1)
    assert (filled(store), filled(store)) == (False, True)


def test_a_job_that_many_wait_for_runs_once_and_outlives_the_first_of_them(pool):
    loop, delivered = queue.Queue(), []
    context = JobContext(pool, cachetools.LRUCache(10), loop.put, print)
    first, *others = (LatestJob(context, "views", lambda outcome, _: delivered.append(outcome.value)) for _ in range(5))
    for latest in (first, *others):
        latest.want("now", time.monotonic_ns, keep=False, share=True)
    first.cancel()
    while any(latest.busy for latest in others):
        loop.get(timeout=30)()
    assert len(delivered) == 4 and len(set(delivered)) == 1
