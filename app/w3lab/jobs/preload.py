"""Imported once by the process from which all workers are forked."""

import contextlib
import gc
import os
import signal


def _load() -> None:
    """Load the libraries and the kernels that are compiled by now, so that the workers share them."""
    with contextlib.suppress(Exception):  # each worker meets a fault again, and can report it
        import threadpoolctl

        from w3lab.jobs.first_screen import rehearse
        from w3lab.jobs.uncompiled import take_turns
        from w3lab.jobs.warm_up import exercise_kernels, is_first_start, kernels_are_cached

        threadpoolctl.threadpool_limits(1)
        if kernels_are_cached():
            exercise_kernels()
            _complete.append(True)
        else:
            take_turns()
        if not is_first_start():
            from w3lab.plots import export, overlay  # noqa: F401  (loaded here, they are shared)

            rehearse(True)
            rehearse(False)
    gc.freeze()  # a collection would touch, and so copy, every shared page


def _catch_up() -> None:
    """Before a worker is forked, load the kernels that have been compiled since the last one."""
    if not _complete:
        _load()


_complete: list[bool] = []
signal.signal(signal.SIGINT, signal.SIG_IGN)
_load()
os.register_at_fork(before=_catch_up)
