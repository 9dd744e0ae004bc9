"""A release, run in a process of its own, as a baseline for speed. By default it is ecae7e1."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMIT = "ecae7e1"
_LOOP = """
import os, sys, time
import numpy as np
import w3core as w3
if hasattr(os, 'sched_setaffinity'):  # both sides on one core: those of a virtual machine differ in speed
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
for line in sys.stdin:
    start, value = time.process_time(), 0
    exec(line)
    print(time.process_time() - start, value, flush=True)
"""


def checkout(commit=COMMIT):
    """The folder, and the environment in which Python imports from it."""
    folder = Path(tempfile.gettempdir()) / f"w3lab-{commit}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(folder)  # noqa: SIM115
    return folder, {"PYTHONPATH": f"{folder}{os.pathsep}{folder / 'app'}", "W3LAB_KERNELS": str(folder / "kernels")}


class Side:
    def __init__(self, folder, environment):
        self._process = subprocess.Popen(
            [sys.executable, "-c", _LOOP],
            cwd=folder,
            env=os.environ | environment | {"LOKY_MAX_CPU_COUNT": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def run(self, statement):
        """Its CPU time, and what it left in `value`."""
        print(statement, file=self._process.stdin, flush=True)
        return tuple(map(float, self._process.stdout.readline().split()))

    def close(self):
        self._process.communicate()


class Beside:
    """Runs statements here and in the release, in turns."""

    def __init__(self, commit=COMMIT):
        self._commit = commit

    def __enter__(self):
        self._sides = self.ours, self.theirs = Side(ROOT, {}), Side(*checkout(self._commit))
        return self

    def __exit__(self, *_):
        for side in self._sides:
            side.close()

    def run(self, statement):
        return [side.run(statement) for side in self._sides]

    def times(self, statements):
        """The sum of each side's times. Short statements give both the same share of a shared machine's moods."""
        runs = [self.run(statement) for statement in statements]
        return [sum(run[side][0] for run in runs) for side in (0, 1)]
