"""Written for the release ecae7e1. With the argument `begin`, it stops each scan after one point."""

import contextlib
import sys

import numpy as np

import w3core as w3
from w3core.errors import ArgumentError, GapError, LimitError, ModelError, UserFunctionError

assert all(issubclass(e, w3.W3Error) for e in (ArgumentError, GapError, LimitError, ModelError, UserFunctionError))
assert w3.model.files.load_family is w3.load_family
assert w3.model.pythtb.from_pythtb is w3.from_pythtb
assert w3.winding(w3.maps.sheet(w=2), N=12).w3 == 4

result = w3.invariants(w3.models.graphene(0.7, 3.5))
assert [(gap.index, gap.n, gap.status) for gap in result.gaps] == [(1, -1, "certified"), (2, 2, w3.Status.CERTIFIED)]
assert result.anomalous and result.gap_at(1.75).n == 2 and [group.chern for group in result.bands] == [-3, 3]
assert result.history[-1].tolist() == [-1, 2] and result.cubes and result.max_phase_step < np.pi / 2
assert w3.strip(w3.models.graphene(), 30, 2, (1, 1)).edge_count(0) == -1


def own(omega):
    return w3.models.graphene(0.7, omega)


def families():
    from w3core.model.files import load_family

    return {
        "built_in": w3.models.graphene,
        "own": own,
        "toml": load_family("g.toml"),
        "wannier": load_family("g_tb.dat"),
    }


for name, family in families().items():
    seen = []

    def progress(done, total, seen=seen):
        seen.append(done)
        if sys.argv[1:] == ["begin"]:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        fixed = {} if name == "own" else {"A0": 0.7}
        scan = w3.scan(family, {"omega": [3.5, 8]}, fixed, path=f"{name}.nc", progress=progress)
        assert scan.n.values.tolist() == [[-1, 2], [-1, 0]]
        assert seen == [2]
