"""A process that runs one job at a time."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
import types
import warnings
from collections.abc import Callable, Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle
import psutil
import threadpoolctl

from w3core.errors import ModelWarning, W3Error
from w3core.scans import ONE_THREAD
from w3core.support import Budget
from w3lab.jobs.uncompiled import take_turns
from w3lab.jobs.warm_up import is_first_start, kernels_are_cached

_REPORT_SECONDS = 0.4
_COMPILING = b"\xfe"  # This report and the next say when a job waits for kernels. Any other byte is a percentage.
_COMPUTING = b"\xff"
log = logging.getLogger("w3lab")
_starting = threading.Lock()

# Forked from a server that has the kernels loaded, a worker starts at once and shares their memory. Windows cannot
# fork, and on macOS a process that has used BLAS must not.
SPAWNED = os.environ.get("W3LAB_START_METHOD", "" if sys.platform == "linux" else "spawn") == "spawn"
_CONTEXT: Any = multiprocessing.get_context("spawn" if SPAWNED else "forkserver")
if not SPAWNED:
    _CONTEXT.set_forkserver_preload(["w3lab.jobs.preload"])


class StartError(W3Error):
    """The server cannot run with what is installed, for example because no worker process starts."""


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Start processes with SIGINT blocked, since they import for seconds before they can ignore it themselves."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _starting_cleanly() -> Iterator[None]:
    """Keep a process that is started in this block from running the user's main script again.

    It also does not import from the current folder first, and uses one thread for linear algebra.
    """
    with _starting:
        main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        added = {
            name: value for name, value in (ONE_THREAD | {"PYTHONSAFEPATH": "1"}).items() if name not in os.environ
        }
        os.environ.update(added)
        try:
            with _deaf_to_ctrl_c():
                yield
        finally:
            sys.modules["__main__"] = main
            for name in added:
                del os.environ[name]


def start_forkserver() -> None:
    """Start the process from which workers are forked, without waiting for it to load. Spawned workers need none."""
    if not SPAWNED:
        from multiprocessing import forkserver

        with _starting_cleanly():
            forkserver.ensure_running()


class Outcome(NamedTuple):
    """What a job gives: its value, or an error message."""

    value: Any = None
    error: str = ""  # fit to show to the visitor


class Worker:
    """A process that runs the jobs sent through `connection`, one at a time.

    Making one returns when it is ready, or raises a `StartError`. With `draws`, it loads the code for drawing first.
    """

    def __init__(self, niceness: int, draws: bool = True) -> None:
        self.is_compiling = False  # whether its job compiles a kernel, or waits for another process to
        self.connection, theirs = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(target=_serve, args=(theirs, draws), daemon=True)
        try:
            with _starting_cleanly(), theirs:
                self._process.start()
            self._usage = psutil.Process(self._process.pid)
            self.renice(niceness)
            fault = self.connection.recv_bytes().decode()
        except (EOFError, OSError, psutil.Error):
            fault = "it ended without a word"
        if fault:
            raise StartError(f"a worker process cannot start: {fault}; W3 Lab may not be installed completely")

    def answer(self, seconds: float, on_share: Callable[[float], None]) -> "Outcome | None":
        """Wait up to so many seconds for the job's outcome. A report of the work done goes to `on_share` instead."""
        if not self.connection.poll(seconds):
            return None
        message = self.connection.recv_bytes()
        if message in (_COMPILING, _COMPUTING):
            self.is_compiling = message == _COMPILING
            return None
        if len(message) == 1:
            on_share(message[0] / 100)
            return None
        outcome: Outcome = cloudpickle.loads(message)
        return outcome

    def renice(self, niceness: int) -> None:
        """Lower the priority to `niceness` below the server's. On Windows this does nothing."""
        if sys.platform != "win32":
            with contextlib.suppress(psutil.Error):
                self._usage.nice(min(19, psutil.Process().nice() + niceness))

    def seconds(self) -> float:
        """Return the processor time that the process has used since its start."""
        return float(sum(self._usage.cpu_times()[:2]))

    def megabytes(self) -> float:
        """Return the resident memory of the process."""
        return float(self._usage.memory_info().rss / 2**20)

    def stop(self) -> None:
        """Kill the process, even in the middle of a job."""
        self._process.kill()
        self.connection.close()


def _serve(connection: Connection, draws: bool) -> None:
    """Be a worker: warm up, report "" or the fault, and then answer jobs until the connection closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    threadpoolctl.threadpool_limits(1)
    warnings.simplefilter("ignore", ModelWarning)  # the page shows them, and a visitor's text stays out of the log
    with contextlib.suppress(EOFError, OSError):
        fault = _warm_up(draws)
        connection.send_bytes(fault.encode())
        if not kernels_are_cached():
            take_turns(lambda waits: connection.send_bytes(_COMPILING if waits else _COMPUTING))
        while not fault:
            job = connection.recv_bytes()
            Budget.observer = _Reporter(connection)
            connection.send_bytes(cloudpickle.dumps(_run(job)))
    os._exit(0)


class _Reporter:
    """Tells the server now and then what share of its work limit a long job has used, in a message of one byte."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._next = connection, time.monotonic() + _REPORT_SECONDS

    def __call__(self, share: float) -> None:
        if time.monotonic() > self._next:
            self._next = time.monotonic() + _REPORT_SECONDS
            self._connection.send_bytes(bytes([min(max(round(100 * share), 0), 100)]))


def _warm_up(draws: bool) -> str:
    """Load what the first screen needs. Return "" if that works, and else the error's text."""
    try:
        from w3lab.jobs.first_screen import rehearse

        if not is_first_start():
            rehearse(draws)
    except Exception as error:
        return f"{type(error).__name__}: {error}"[:300]
    return ""


def _run(job: bytes) -> Outcome:
    """Run a pickled (function, arguments), and turn any error into a message that is fit for the visitor."""
    try:
        from w3lab.jobs.first_screen import run_without_waiting

        function, arguments = cloudpickle.loads(job)  # our own server's bytes, never a visitor's
        return Outcome(run_without_waiting(function, *arguments))
    except W3Error as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="this needs more memory than there is")
    except Exception as error:  # its message might quote a visitor's file, so only the place is logged
        place = traceback.extract_tb(error.__traceback__)[-1]
        log.error("%s in %s, line %s", type(error).__name__, os.path.basename(place.filename), place.lineno)
        return Outcome(error="an internal error stopped this computation")
