"""A process that runs one job at a time."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import traceback
import types
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle
import psutil
import threadpoolctl

from w3core.errors import ModelWarning, W3Error
from w3core.scans import ONE_THREAD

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
def _starting_cleanly() -> Iterator[None]:
    """A new process would run the user's main script again, and import from the current folder first."""
    with _starting:
        main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
        added = {
            name: value for name, value in (ONE_THREAD | {"PYTHONSAFEPATH": "1"}).items() if name not in os.environ
        }
        os.environ.update(added)
        try:
            yield
        finally:
            sys.modules["__main__"] = main
            for name in added:
                del os.environ[name]


def start_forkserver() -> None:
    if not SPAWNED:
        from multiprocessing import forkserver

        with _starting_cleanly():
            forkserver.ensure_running()


class Outcome(NamedTuple):
    value: Any = None
    error: str = ""  # fit to show to the visitor


class Worker:
    """Making one returns when it is ready for a job."""

    def __init__(self, niceness: int, draws: bool = True) -> None:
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

    def renice(self, niceness: int) -> None:
        if sys.platform != "win32":
            with contextlib.suppress(psutil.Error):
                self._usage.nice(min(19, psutil.Process().nice() + niceness))

    def seconds(self) -> float:
        return float(sum(self._usage.cpu_times()[:2]))

    def megabytes(self) -> float:
        return float(self._usage.memory_info().rss / 2**20)

    def stop(self) -> None:
        self._process.kill()
        self.connection.close()


def _serve(connection: Connection, draws: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    threadpoolctl.threadpool_limits(1)
    warnings.simplefilter("ignore", ModelWarning)  # the page shows them, and a visitor's text stays out of the log
    with contextlib.suppress(EOFError, OSError):
        connection.send_bytes((fault := _warm_up(draws)).encode())
        while not fault:
            connection.send_bytes(cloudpickle.dumps(_run(connection.recv_bytes())))
    os._exit(0)


def _warm_up(draws: bool) -> str:
    try:
        from w3lab.jobs.first_screen import rehearse

        rehearse(draws)
    except Exception as error:
        return f"{type(error).__name__}: {error}"[:300]
    return ""


def _run(job: bytes) -> Outcome:
    try:
        function, arguments = cloudpickle.loads(job)  # our own server's bytes, never a visitor's
        return Outcome(function(*arguments))
    except W3Error as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="this needs more memory than there is")
    except Exception as error:  # its message might quote a visitor's file, so only the place is logged
        place = traceback.extract_tb(error.__traceback__)[-1]
        log.error("%s in %s, line %s", type(error).__name__, os.path.basename(place.filename), place.lineno)
        return Outcome(error="an internal error stopped this computation")
