"""Reading a function of t as a formula in pieces.

The function is called with a stand-in at one time. Interval arithmetic then tells how long all its
decisions stay the same, and at that time it is called again. So no jump and no pulse is passed over.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from w3core.formulas import intervals
from w3core.formulas.plain_floats import needs_numpy
from w3core.formulas.tape import Tape, Term, Untraceable
from w3core.formulas.traced import Traced
from w3core.support import Complexes, Integers, Reals

# These two limit the time that reading a function takes: its pieces, and the real calls that check it.
_MAX_PIECES = 2048
_MAX_CHECKS = 4096
# Tracing starts at this fraction of the period. From 0, `t > 0` would give a first piece of length 10⁻³²³.
_FIRST_INSTANT = 1e-60


class Formula(NamedTuple):
    """A function of t in pieces. From each of `edges` up to the next, it is one smooth program of `intervals`."""

    edges: Reals
    pieces: Integers  # rows (start in code, end, real part, imaginary part)
    code: Reals
    # Where a decision changes, and where values that the result does not seem to depend on might form a pulse.
    landmarks: Reals

    def __call__(self, times: Reals, /) -> Complexes:
        return intervals.values(self.edges, self.pieces, self.code, np.ascontiguousarray(times))

    def bound(self, panels: Reals, sizes: Reals) -> None:
        """Write the formula's envelope into sizes[panel, ellipse or rest].

        `panels` holds the panels' edges in time. No panel may reach across an edge of the formula.
        """
        intervals.envelope(self.edges, self.pieces, self.code, panels, sizes)

    def telling_times(self) -> Reals:
        """The times at which to compare it with the function that it came from."""
        resolving = intervals.telling_times(self.edges, self.pieces, self.code, _MAX_CHECKS)
        return np.concatenate([resolving, self.landmarks[:-1] + intervals.IRRATIONAL * np.diff(self.landmarks)])


class NoFormula(NamedTuple):
    """The result for a function that cannot be read as a formula, with the reason."""

    cause: str
    landmarks: Reals  # the jumps and the cores of pulses that showed all the same


def steps_formula(edges: Reals, levels: Complexes) -> Formula:
    """Return the formula that has the constant value levels[i] from edges[i] to edges[i + 1]."""
    # Each step is two CONSTANT rows, for its real and its imaginary part.
    code = np.zeros((2 * len(levels), 4))
    code[:, 3] = levels.view(float)
    pieces = np.array([(2 * step, 2 * step + 2, 0, 1) for step in range(len(levels))], np.int64)
    return Formula(edges, pieces, code, edges[:0])


def read_formula(function: Callable[[Any], Any], period: float) -> Formula | NoFormula:
    """Read a function of t from 0 to `period` as a formula in pieces, or say why that cannot be done."""
    with np.errstate(all="ignore"):
        return _read(function, period, decide_abs=True)


def _read(function: Callable[[Any], Any], period: float, decide_abs: bool) -> Formula | NoFormula:
    """Trace the function piece by piece, each up to the time at which one of its decisions changes.

    With `decide_abs`, the sign inside `abs` is such a decision. If a piece's end cannot be found, it starts again
    without.
    """
    edges = [0.0]
    programs: list[tuple[Reals, Integers]] = []
    landmarks: list[float] = []
    cause = ""
    start = _FIRST_INSTANT * period
    for _ in range(_MAX_PIECES):
        tape = Tape(start, decide_abs)
        program, fault = _call(function, tape)
        cause = cause or tape.leak or fault
        end = _same_until(tape, start, period)
        if math.isnan(end):
            if decide_abs:
                return _read(function, period, decide_abs=False)
            return NoFormula("one of its comparisons is too close to call", np.array(edges + landmarks))
        landmarks += _landmarks(tape, program, start, end)
        # A piece with the same program as the one before only extends that.
        if programs and not cause and all(map(np.array_equal, program, programs[-1])):
            landmarks += [edges[-2], start, end]  # the real function might tell the two pieces apart
            edges[-1] = end
        else:
            edges.append(end)
            programs.append(program)
        start = end
        if start >= period:
            break
    else:
        cause = f"it has more than {_MAX_PIECES:,} pieces"
    if cause:
        return NoFormula(cause, np.array(edges + landmarks))
    ends = np.cumsum([len(code) for code, _ in programs]).tolist()
    pieces = [(end - len(code), end, *outputs) for end, (code, outputs) in zip(ends, programs, strict=True)]
    code = np.concatenate([code for code, _ in programs])
    return Formula(np.array(edges), np.array(pieces, np.int64), code, np.unique(landmarks))


def _call(function: Callable[[Any], Any], tape: Tape) -> tuple[tuple[Reals, Integers], str]:
    """Call the function with the stand-in. Return the program of its real and imaginary part, and a fault or ""."""
    t = Traced(tape, tape.time, of_numpy=needs_numpy(function, tape.time.value))
    try:
        result = t.lift(function(t))
    except Untraceable as error:
        return tape.program([]), str(error)
    except Exception as error:  # if the fault is the function's own, sampling it will tell
        return tape.program([]), f"it cannot take a stand-in for t ({type(error).__name__})"
    if result is None:
        return tape.program([]), "it does not return one number"
    return tape.program([result.re, result.im]), ""


def _same_until(tape: Tape, start: float, period: float) -> float:
    """Return the time up to which all decisions on the tape stay as at `start`, or NaN if it cannot be found."""
    if not tape.guards:
        return period
    program, rows = tape.program(tape.guarded())
    return intervals.holds_until(program, rows, np.array(list(tape.guards.values()), float), start, period)


def _landmarks(tape: Tape, program: tuple[Reals, Integers], start: float, end: float) -> Sequence[float]:
    """Return times that bracket possible pulses, where a watched value of the tape is near 0.

    None are needed if the program holds all watched values, since its own bounds then show every pulse.
    """
    code = program[0]
    if not tape.leak and len(tape.watched) == len(set(code[code[:, 0] > intervals.POWER, 1].tolist())):
        return ()
    code, rows = tape.program([Term(row, 0) for row in tape.watched])
    return [t for row in rows.tolist() for t in intervals.near_zero(code, row, start, end).tolist()]
