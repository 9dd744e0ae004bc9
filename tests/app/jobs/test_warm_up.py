"""The kernels count as compiled only for the Python and the processor for which numba has compiled them."""

import os
import subprocess
import sys

import pytest
from numba.core import config
from numba.core.codegen import JITCPUCodegen

from w3lab.jobs import warm_up

# It compiles one kernel in place of all. It prints what the app believes, and what numba does.
PROGRAM = """
import sys
from unittest import mock

from w3core.support import kernel
from w3lab.jobs import compile_kernels, compiled_share, kernels_are_cached

def double(x):
    return 2 * x

complete, share = kernels_are_cached(), compiled_share()
(compiled := kernel(double))(1.0)
print(complete, compiled_share() == share, bool(compiled.stats.cache_hits))
with mock.patch("subprocess.Popen", return_value=mock.Mock(wait=lambda: 0)):
    compile_kernels()
"""


@pytest.mark.long
def test_the_marker_follows_numbas_cache_from_one_processor_to_another(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def cached(**processor):
        environment = os.environ | processor | {"W3LAB_KERNELS": str(tmp_path / "kernels")}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()

    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}  # as in the image
    assert cached(**generic) == ["False"] * 3
    assert cached() == ["False"] * 3
    assert cached(**generic) == ["True"] * 3


def test_the_marker_of_another_python_or_processor_does_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up, "KERNEL_CACHE", tmp_path)
    (tmp_path / "complete").touch()  # the marker of earlier releases, which names no Python
    assert not warm_up.kernels_are_cached()
    warm_up._marker().touch()
    assert warm_up.kernels_are_cached()
    with monkeypatch.context() as upgrade:
        upgrade.setattr(sys, "version_info", (3, sys.version_info[1] + 1, 0))
        assert not warm_up.kernels_are_cached()
    # This is what NUMBA_CPU_NAME and NUMBA_CPU_FEATURES do when numba is imported.
    monkeypatch.setattr(config, "CPU_NAME", "x86-64" if config.CPU_NAME == "generic" else "generic")
    monkeypatch.setattr(config, "CPU_FEATURES", "")
    monkeypatch.setattr(warm_up.cpu_target.target_context, "codegen", lambda: JITCPUCodegen("another"))
    assert not warm_up.kernels_are_cached()
