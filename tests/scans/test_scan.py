import concurrent.futures
import csv
import importlib
import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from unittest import mock

import numpy as np
import pytest
import xarray

import w3core as w3
from samples import DATA, sample_of, table
from w3core.scans import dispatch, resuming
from w3core.scans.dataset import to_csv

graphene = w3.models.graphene
PLANE = table("graphene_plane.csv")
A0, OMEGA = np.unique(PLANE[:, 0]), np.unique(PLANE[:, 1])
SMALL = {"A0": [0.0, 0.7], "omega": [3.5, 8.0]}


def reference():
    return PLANE[np.lexsort((PLANE[:, 1], PLANE[:, 0])), 2:].reshape(40, 40, 2)


@pytest.fixture
def always_in_processes(monkeypatch):
    monkeypatch.setattr(dispatch, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(dispatch.loky, "cpu_count", lambda: 2)


def test_the_reference_plane_on_all_cores(always_in_processes):
    seen = []
    result = w3.scan(graphene, {"A0": A0, "omega": OMEGA}, progress=lambda done, total: seen.append((done, total)))
    assert result.n.dims == ("A0", "omega", "gap")
    np.testing.assert_array_equal(result.n, reference())
    assert (result.status == "certified").all()
    assert seen == sorted(seen)
    assert seen[-1] == (1600, 1600)


def test_the_dataset_records_what_was_done():
    result = w3.scan(graphene, SMALL, fixed={"mass": 0}, N=6)
    point = result.sel(A0=0.7, omega=3.5)
    assert (point.n.values.tolist(), point.chern.values.tolist()) == ([-1, 2], [-3, 3])
    assert result.status.sel(A0=0, omega=8).values.tolist() == ["closed", "unverified"]
    assert np.isnan(result.n.sel(A0=0, omega=8, gap=1))
    assert (result.model, result.N, result.version, result.format) == ("graphene", 6, w3.__version__, 1)
    assert '"mass": 0.0' in result.fixed


@pytest.mark.parametrize("kind", sample_of(["threads", "processes"]))
def test_any_executor_gives_the_same(kind):
    if kind == "threads":
        executor = concurrent.futures.ThreadPoolExecutor(2)
    else:
        executor = concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with executor:
        xarray.testing.assert_identical(w3.scan(graphene, SMALL, executor=executor), w3.scan(graphene, SMALL))


def test_the_number_of_gaps_may_change_along_an_axis():
    result = w3.scan(w3.models.hofstadter, {"q": [3, 5]})
    np.testing.assert_array_equal(result.n, [[-1, 1, 0, np.nan, np.nan], [-1, -2, 2, 1, 0]])
    np.testing.assert_array_equal(result.chern[0], [-1, 2, -1, np.nan, np.nan])
    assert result.status.values[0, 3] == "absent"


def test_a_failing_point_is_recorded_and_stays_text_in_a_table(tmp_path):
    def factory(A0):
        if A0 == 1:
            raise w3.W3Error("=1+1 ω")
        return graphene(A0)

    w3.scan(factory, {"A0": [1, 0.7]}, path=tmp_path / "scan.nc")
    result = xarray.load_dataset(tmp_path / "scan.nc")
    assert result.status.values.tolist() == [["failed"] * 2, ["certified"] * 2]
    rows = list(csv.DictReader(io.StringIO(to_csv(result))))
    assert [(row["n"], row["error"]) for row in rows] == [("", "'=1+1 ω")] * 2 + [("-1", ""), ("2", "")]


def test_a_factory_that_cannot_travel_is_scanned_here(always_in_processes):
    lock = threading.Lock()
    result = w3.scan(lambda omega: lock and graphene(A0[9], omega), {"omega": OMEGA[::2]})
    np.testing.assert_array_equal(result.n, reference()[9, ::2])


def test_a_point_that_kills_its_process_costs_no_other(always_in_processes):
    parent, deadly = os.getpid(), A0[-1]

    def factory(A0, omega):
        if deadly == A0 and omega == OMEGA[3] and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return w3.models.graphene(A0, omega)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch, "_TILE_SECONDS", 0.002)
        result = w3.scan(factory, {"A0": A0[-4:], "omega": OMEGA[:4]})
    expected = reference()[-4:, :4].copy()
    expected[3, 3] = np.nan
    np.testing.assert_array_equal(result.n, expected)
    assert "died" in result.error.values[3, 3]


SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(300)
asyncio.run(main())
"""


@pytest.fixture
def scheduler():
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True) as process:
        yield process
        process.kill()


def test_dask_may_lose_a_worker_and_then_its_scheduler(tmp_path, scheduler):
    """The workers live in this process, which has the kernels loaded. One of them drops out in the middle of a tile."""
    from distributed import Client, Worker

    address, path = scheduler.stdout.readline().strip(), tmp_path / "scan.nc"
    axes = {"A0": A0[-8:], "omega": OMEGA[-8:]}

    async def join():
        return await Worker(address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", death_timeout=5)

    with Client(address, timeout=3, set_as_default=False) as client:
        workers = [client.sync(join, callback_timeout=60) for _ in range(2)]

        def lose_a_worker(done, total):
            if len(workers) == 2:
                workers.pop().batched_stream.abort()

        result = w3.scan(graphene, axes, executor=client, progress=lose_a_worker)
        np.testing.assert_array_equal(result.n, reference()[-8:, -8:])
        assert len(client.nthreads()) == 1
        with pytest.raises(w3.W3Error, match="the executor"):
            w3.scan(
                graphene,
                {"A0": A0, "omega": OMEGA[-5:]},
                None,
                None,
                client,
                path,
                progress=lambda *_: scheduler.kill(),
            )
    kept = xarray.load_dataset(path)
    done = (kept.status == "certified").values
    assert done.any() and not done.all()
    np.testing.assert_array_equal(kept.n.values[done], reference()[:, -5:][done])


def test_an_executor_that_closes_without_ending_its_tasks_is_noticed(monkeypatch):
    monkeypatch.setattr(dispatch, "_PATIENCE", 0.01)
    executor = mock.Mock(["submit"])
    executor.submit.side_effect = [concurrent.futures.Future(), RuntimeError("Client is closed")]
    with pytest.raises(w3.W3Error, match="takes no more work"):
        w3.scan(graphene, {"A0": [1]}, executor=executor)


@pytest.mark.long
def test_a_dask_cluster_may_lose_a_worker_midway():
    from distributed import Client, LocalCluster

    axes = {"A0": A0[::2], "omega": OMEGA[::2]}
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if done > 20 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        result = w3.scan(graphene, axes, executor=client, progress=kill_one)
    assert not victims
    xarray.testing.assert_identical(result, w3.scan(graphene, axes))


def test_an_interrupted_scan_resumes_where_it_was(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    path, seen = tmp_path / "scan.nc", []
    with pytest.raises(KeyboardInterrupt):
        w3.scan(graphene, SMALL, path=path, progress=interrupt)
    assert (xarray.load_dataset(path).status == "pending").sum() == 6
    result = w3.scan(graphene, SMALL, path=path, progress=lambda done, total: seen.append(done))
    assert seen[0] == 2
    xarray.testing.assert_identical(result, w3.scan(graphene, SMALL))
    xarray.testing.assert_equal(xarray.load_dataset(path), result)


def test_a_slow_first_save_does_not_put_off_the_next(tmp_path, monkeypatch):
    path, clock, pending, save = tmp_path / "scan.nc", [0.0], [], resuming.save

    def save_after_a_slow_import(*arguments):
        clock[0] += 0 if path.exists() else 5
        save(*arguments)

    def wait_and_look(done, total):
        clock[0] += 3
        pending.append((xarray.load_dataset(path).status == "pending").sum())

    monkeypatch.setattr(resuming, "save", save_after_a_slow_import)
    monkeypatch.setattr(importlib.import_module("w3core.scans.scan"), "time", mock.Mock(monotonic=lambda: clock[0]))
    w3.scan(graphene, SMALL, path=path, progress=wait_and_look)
    assert pending[1] < pending[0]


def test_more_effort_takes_up_the_unresolved_points(tmp_path):
    arguments = (graphene, {"A0": [0.15]}, {"omega": 1.94})
    assert "unresolved" in w3.scan(*arguments, path=tmp_path / "scan.nc", effort=1e-4).status
    assert w3.scan(*arguments, path=tmp_path / "scan.nc").n.values.tolist() == [[0, 2]]


def test_a_stored_file_of_format_1_resumes(tmp_path):
    path = tmp_path / "scan.nc"
    path.write_bytes((DATA / "scan-format-1.nc").read_bytes())
    assert "pending" in xarray.load_dataset(path).status
    np.testing.assert_array_equal(
        w3.scan(graphene, SMALL, path=path).n, [[[np.nan] * 2, [np.nan, 0]], [[-1, 2], [-1, 0]]]
    )


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        ("its model is '<lambda>'", (graphene, SMALL)),
        ("defined differently", (lambda A0, omega: graphene(A0, omega, mass=1e-3), SMALL)),
        ("its axes are A0, omega", (lambda A0: graphene(A0), {"A0": [1]})),
        ("its axis omega has 2 values", (lambda A0, omega: graphene(A0, omega), SMALL | {"omega": [3.5, 9]})),
        ("its fixed parameters", (lambda A0, omega, x: graphene(A0, omega), SMALL, {"x": 1})),
        ("no fixed N", (lambda A0, omega: graphene(A0, omega), SMALL, None, 6)),
    ],
)
def test_the_file_of_another_scan_is_refused_and_kept(tmp_path, cause, arguments):
    path = tmp_path / "scan.nc"
    w3.scan(lambda A0, omega: graphene(A0, omega), SMALL, path=path)
    before = path.read_bytes()
    with pytest.raises(w3.W3Error, match=cause):
        w3.scan(*arguments, path=path)
    assert path.read_bytes() == before


def test_other_files_are_refused_and_kept(tmp_path):
    path = tmp_path / "scan.nc"
    newer = w3.scan(graphene, SMALL).assign_attrs(format=4).to_netcdf(engine="scipy")
    for content, cause in (
        (b"my thesis", "not a scan"),
        (bytes(newer)[:900], "damaged"),
        (bytes(newer), "newer"),
    ):
        path.write_bytes(content)
        with pytest.raises(w3.W3Error, match=cause):
            w3.scan(graphene, SMALL, path=path)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        ("did you mean 'omega'", (graphene, {"omga": [1]})),
        ("did you mean 'mass'", (lambda mass: None, {"mas": [1]})),
        ("both an axis and fixed", (graphene, SMALL, {"A0": 1})),
        ("finite real numbers", (graphene, {"A0": [np.nan]})),
        ("at least one", (graphene, {})),
        ("the limit is", (graphene, {"A0": np.zeros(10**4), "omega": np.ones(10**4)})),
        ("10,000,000,000 points", (graphene, {"A0": range(10**10)})),
        ("the limit is", (graphene, {"A0": range(0, -(10**30), -7)})),
        ("the limit is", (graphene, {"A0": np.broadcast_to(1.0, 10**11)})),
        ("finite real numbers", (graphene, {"A0": [range(10**10)]})),
        ("finite real numbers", (graphene, {"A0": ["1"]})),
        ("finite real numbers", (graphene, {"A0": [10**400]})),
        ("function that returns a Model", (graphene(), SMALL)),
        ("cannot save", (graphene, SMALL, None, None, None, "no/such/folder.nc")),
    ],
)
def test_bad_input_names_its_cause(cause, arguments):
    with pytest.raises(w3.W3Error, match=cause):
        w3.scan(*arguments)


def test_an_axis_may_have_a_greek_name(tmp_path):
    def factory(ω):
        return graphene(0.7, ω)

    first, again = (w3.scan(factory, {"ω": [3.5, 8]}, path=tmp_path / "scan.nc") for _ in range(2))
    xarray.testing.assert_identical(first, again)
    assert again.n.sel(ω=8).values.tolist() == [-1, 0]


USERS_MODULE = """
import w3core as w3
PHASE = 1.5707963
def factory(A0):
    return w3.models.graphene(A0, 8, phase=PHASE)
"""


@pytest.mark.parametrize("when", ["before", "during"])
def test_all_points_see_the_globals_as_they_were_at_the_start(tmp_path, monkeypatch, always_in_processes, when):
    (tmp_path / f"users_{when}.py").write_text(USERS_MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(f"users_{when}")
    module.PHASE *= -1

    def meddle(done, total):
        if when == "during":
            module.PHASE = 1.0

    result = w3.scan(module.factory, {"A0": np.linspace(0.5, 1, 300)}, progress=meddle, path=tmp_path / "scan.nc")
    assert (result.n.sel(gap=1) == 1).all()


def test_a_changed_pulse_is_not_resumed(tmp_path):
    def scan(area):
        def factory(x):
            pulse = (0, 1, (1, 0), lambda t: area * (abs(t - 0.3) < 1e-5) / 2e-5)
            return w3.Model(np.eye(2), np.zeros((2, 2)), [pulse, (0, 0, (0, 0), x)], 1)

        return w3.scan(factory, {"x": [1, 2]}, path=tmp_path / "scan.nc")

    xarray.testing.assert_identical(scan(1), scan(1))
    with pytest.raises(w3.W3Error, match="defined differently"):
        scan(1.1)
