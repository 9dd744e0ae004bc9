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
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import cloudpickle
import psutil
import threadpoolctl

from w3core.errors import ModelWarning, W3Error

log = logging.getLogger("w3lab")
_starting = threading.Lock()

# Forked from a server that has the kernels loaded, a worker starts at once and shares their memory.
_CONTEXT: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
if sys.platform != "win32":
    _CONTEXT.set_forkserver_preload(["w3lab.jobs.preload"])


def start_forkserver() -> None:
    if sys.platform != "win32":
        from multiprocessing import forkserver

        forkserver.ensure_running()


class Outcome(NamedTuple):
    value: Any = None
    error: str = ""  # fit to show to the visitor


class Worker:
    def __init__(self, niceness: int) -> None:
        self.connection, theirs = _CONTEXT.Pipe()
        self._process = _CONTEXT.Process(target=_serve, args=(theirs,), daemon=True)
        with _starting:
            # A new process would run the main script again, and a user's script may have no guard against that.
            main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
            try:
                self._process.start()
            finally:
                sys.modules["__main__"] = main
        theirs.close()
        self._usage = psutil.Process(self._process.pid)
        self.renice(niceness)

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


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    threadpoolctl.threadpool_limits(1)
    warnings.simplefilter("ignore", ModelWarning)  # the page shows them, and a visitor's text stays out of the log
    with contextlib.suppress(EOFError, OSError):
        while True:
            connection.send_bytes(cloudpickle.dumps(_run(connection.recv_bytes())))
    os._exit(0)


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
