"""`w3lab export`: the course as one file, computed on all cores."""

import os
import re
from concurrent.futures import BrokenExecutor, Executor, as_completed
from pathlib import Path
from typing import Any

import loky
from tqdm import tqdm

from w3core.errors import ArgumentError, W3Error
from w3core.model import GALLERY
from w3core.scans import worker_pool, write_atomically
from w3lab.jobs import compile_kernels, kernels_are_cached
from w3lab.lessons import read_lessons
from w3lab.page import Batch, Limits, export
from w3lab.serving import group_models


def write_course(path: Path, models: Path | None, lessons: Path | None, only: str | None, megabytes: float) -> str:
    """Write the file, whole or not at all, and return a line about it."""
    if lessons is not None and not any(lessons.glob("*.md")):
        raise ArgumentError(f"the folder {lessons} holds no lesson, whose name would end in .md")
    if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise ArgumentError(f"cannot write {path}: its folder is missing or read-only")
    families = GALLERY | (group_models(models)[0] if models else {})
    course = read_lessons(lessons, families)
    chosen = _chosen(only, len(course))
    if not kernels_are_cached():
        compile_kernels()
    work = export(families, course, chosen, Limits(megabytes), "W3 Lab: the course")
    pool: Any = worker_pool(loky.cpu_count())
    try:
        batch = next(work)
        while True:
            batch = work.send(_results(batch, pool))
    except StopIteration as end:
        content = end.value.encode()
    except BrokenExecutor:
        raise W3Error("a worker process died, perhaps for lack of memory, and nothing was written") from None
    finally:
        pool.shutdown(kill_workers=True)
    write_atomically(path, content)
    return f"{path}: {len(chosen)} lesson{'s' * (len(chosen) > 1)}, {len(content) / 1e6:.1f} MB"


def _chosen(only: str | None, count: int) -> list[int]:
    """Read a selection such as "1,3-5" as the lessons' numbers, in their order. None stands for all."""
    numbers: set[int] = set()
    for part in [f"1-{count}"] if only is None else only.split(","):
        found = re.fullmatch(r"\s*(\d{1,6})\s*(?:[-–]\s*(\d{1,6})\s*)?", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= count:
            raise ArgumentError(f"--only takes numbers from 1 to {count}, as in 1,3-5; got {part!r:.40}")
        numbers.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(numbers)


def _results(batch: Batch, pool: Executor) -> list[Any]:
    """Run a batch under a progress bar."""
    futures = [pool.submit(call) for call in batch.calls]
    for future in tqdm(as_completed(futures), batch.stage, len(futures), disable=not futures):
        future.result()  # A fault ends the work at once.
    return [future.result() for future in futures]
