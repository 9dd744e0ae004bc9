"""Imported once by the process from which all workers are forked."""

import gc
import signal

import threadpoolctl

from w3lab.warm_up import draw_first_screen, exercise_kernels

signal.signal(signal.SIGINT, signal.SIG_IGN)
threadpoolctl.threadpool_limits(1)
exercise_kernels()
draw_first_screen()
gc.freeze()  # a collection would touch, and so copy, every shared page
