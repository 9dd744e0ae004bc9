"""Imported once by the process from which all workers are forked."""

import contextlib
import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)
with contextlib.suppress(Exception):  # each worker meets a fault again, and can report it
    import threadpoolctl

    from w3lab.jobs.first_screen import rehearse
    from w3lab.jobs.warm_up import exercise_kernels, kernels_are_cached
    from w3lab.plots import export, overlay  # noqa: F401  (loaded here, they are shared)

    threadpoolctl.threadpool_limits(1)
    if kernels_are_cached():
        exercise_kernels()
    rehearse(True)
    rehearse(False)
gc.freeze()  # a collection would touch, and so copy, every shared page
