"""n without a Brillouin zone: the winding of det r as a flux φ threads the closed sample."""

import math
from dataclasses import dataclass

import numpy as np

from w3core.samples.scattering import Terminals
from w3core.support import Complexes, Flags, Reals
from w3core.topology import Status

# These heuristics decide when the winding is safe.
MOST_LEAK = 0.1  # of `leak_of`, at any φ
_FIRST_TWISTS, _MOST_TWISTS = 12, 400
_CLOSE = 1e-3
_MOST_TURN = math.pi / 3  # of the phase between neighbouring φ
_MOST_BEND = 0.4  # the second difference of the logarithm
_MOST_ROUNDING = 1e-4  # of S†S − 1, which is large where a resonance is sharper than U is accurate
_WEAKEST_CHANNEL = 1e-7  # Below this amplitude, a terminal's coupling is mostly rounding.


@dataclass(frozen=True)
class SampleGap:
    """The number n of a finite sample at one quasienergy.

    Attributes
    ----------
    n : int or None
        The winding of det r, with the sign of the bulk's n. It is None if the closed sample transmits.
    status : Status
        It is ``converged``, or ``unresolved`` if there is no number.
    quasienergy : float
        The quasienergy that was asked for.
    transmission : float
        The largest tr t†t of the closed sample that was found at any φ.
    note : str
        What the number rests on, or why there is none and what to try.

    Examples
    --------
    >>> import w3core as w3
    >>> gap = w3.Sample(w3.models.rudner(), (12, 6), disorder=1).gap_at(3.14)
    >>> gap.n, gap.status, gap.transmission < 1e-3
    (1, 'converged', True)
    """

    n: int | None
    status: Status
    quasienergy: float
    transmission: float
    note: str


@dataclass(frozen=True)
class Winding:
    """The outcome of a sweep in φ. `turns` is None if the sample leaks, or if the sweep did not settle."""

    turns: int | None
    transmissions: Reals
    leak: float


def winding_of(terminals: Terminals, phase: float) -> Winding:
    """Sweep φ at εT = `phase`, and refine it until the winding of det r is safe or the sample is seen to leak.

    A sharp resonance turns det r by a whole 2π, which could fall between two φ unseen. So D = det r · det(1 − F_qq) is
    followed instead. It winds as det r does, since F_qq is a contraction. But it has no poles, and a zero near the real
    axis bends log D from far away.
    """
    twists, logs, transmissions, leak = np.empty(0), np.empty(0, complex), np.empty(0), 0.0
    new: Reals = (np.arange(_FIRST_TWISTS) + 0.3) * math.tau / _FIRST_TWISTS  # The offset avoids symmetric points.
    # On an even grid, a winding of n and one of n − 12 look alike. The slope between two close φ tells them apart.
    new = np.append(new, new[0] + _CLOSE)
    while len(twists) + len(new) <= _MOST_TWISTS:
        for part in terminals.batches(len(new)):
            found = terminals.scatter(np.full(len(new[part]), phase), new[part])
            couplings = terminals.couplings(new[part])
            sign, modulus = np.linalg.slogdet(found.S[:, : found.left, : found.left])
            logs = np.append(logs, found.log_det + modulus + 1j * np.angle(sign))
            transmissions = np.append(transmissions, found.transmission)
            leak = max(leak, float(leak_of(found.S[:, found.left :, : found.left], *couplings).max()))
            if np.abs((np.abs(found.S) ** 2).sum(axis=1) - 1).max() > _MOST_ROUNDING:
                return Winding(None, transmissions, leak)
        if not leak <= MOST_LEAK:
            break
        twists = np.append(twists, new)
        order = np.argsort(twists)
        twists, logs = twists[order], logs[order]
        steps, lengths = np.roll(logs, -1) - logs, np.diff(twists, append=twists[0] + math.tau)
        steps = steps.real + 1j * np.angle(np.exp(1j * steps.imag))
        if not (rough := _rough(steps, lengths)).any():
            return Winding(round(steps.imag.sum() / math.tau), transmissions, leak)
        new = (twists + lengths / 2)[rough]
    return Winding(None, transmissions, leak)


def _rough(steps: Complexes, lengths: Reals) -> Flags:
    """Which intervals in φ must be halved, from the steps of log D across them."""
    slopes = steps / lengths
    before, after = np.abs(slopes - np.roll(slopes, 1)), np.abs(slopes - np.roll(slopes, -1))
    is_smooth = (np.abs(steps.imag) < _MOST_TURN) & (np.maximum(before, after) * lengths < _MOST_BEND)
    return np.asarray(~is_smooth)


def leak_of(t: Complexes, leaving: Complexes, arriving: Complexes) -> Reals:
    """For each case, tr t†t with each channel measured against its coupling to the sample.

    If little moves in one period, the terminals reflect nearly everything, as in the Zeno effect. Even a metal then
    hardly transmits. This measure is at least tr t†t, and does not shrink with the period.
    """

    def amplified(coupling: Complexes) -> Complexes:
        weights, channels = np.linalg.eigh(coupling.conj().swapaxes(1, 2) @ coupling)
        return np.asarray(channels / weights.clip(_WEAKEST_CHANNEL**2, 1)[:, None] ** 0.25)

    incoming, outgoing = amplified(leaving), amplified(arriving)
    scaled = outgoing.conj().swapaxes(1, 2) @ t @ incoming
    return np.asarray((np.abs(scaled) ** 2).sum(axis=(1, 2)))
