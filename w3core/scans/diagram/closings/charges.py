"""What the touchings on a curve add to n across it."""

import math

import numpy as np

from w3core.scans.diagram.closings.local import CLOSED, BandBlock, LocalBands, Slopes
from w3core.support import Reals

_CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512).view(float).reshape(-1, 2)


def charge(local: LocalBands, points: Reals, block: BandBlock, normal: Reals) -> tuple[int | None, int]:
    """What the touchings at `points` [point, 2] add to n along the normal, and how many distinct ones there are.

    The result is (None, 0) if one of them has no charge of its own, as on a line of touchings.
    """
    total = count = 0
    left = list(zip(points, local.slopes(points, block), strict=True))
    # Touchings of higher order go first, since the circle round each accounts for all the points inside it.
    left.sort(key=lambda pair: (abs(pair[1].jacobian_sign(normal)), float(np.abs(pair[1].in_mu).max())))
    while left:
        mu, slopes = left[0]
        sign = slopes.jacobian_sign(normal)
        charge, radius = (sign, 1e-3) if sign else _winding(local, mu, block, slopes, normal)
        if charge is None:
            return None, 0
        total -= charge * local.model.handedness
        count += 1
        left = [pair for pair in left if np.linalg.norm((pair[0] - mu + 0.5) % 1 - 0.5) > radius]
    return total, count


def parity(local: LocalBands, points: Reals, block: BandBlock, normal: Reals) -> tuple[int | None, int]:
    """Do `charge` for ν, which the linear touchings at k and −k together change. Any other touching gives (None, 0)."""
    if not all(slopes.jacobian_sign(normal) for slopes in local.slopes(points, block)):
        return None, 0
    count = charge(local, points, block, normal)[1]
    return count // 2, count


def of_a_chain(local: LocalBands, points: Reals, block: BandBlock, normal: Reals) -> tuple[int | None, int]:
    """Do `charge` for a chain. Its touchings are only counted, and the regions on the two sides give the jump."""
    apart = np.diff(np.sort(points[:, 0] % 1), append=(points[:, 0] % 1).min() + 1)
    return None, int(np.count_nonzero(apart > 1e-3))


def _winding(local: LocalBands, mu: Reals, block: BandBlock, slopes: Slopes, normal: Reals) -> tuple[int | None, float]:
    """The charge of a touching of higher order, and the radius of the circle in μ on which it was found.

    The charge is the winding number of d round the direction of the mass. It is taken on the smallest of three
    circles on which d stands out of the noise, and is None if there is no such circle.
    """
    mass = slopes.in_place @ normal
    # These two unit vectors are perpendicular to the mass.
    axes = np.linalg.svd(mass[None])[2][1:]
    for radius in (0.004, 0.012, 0.04) if block.size == 2 else ():
        around = _without_mass(local, mu + radius * _CIRCLE, block, slopes, normal) @ axes.T
        _, sizes, principal = np.linalg.svd(around / math.sqrt(len(around)), full_matrices=False)
        # Stretch the loop of d until it is round, and write it as complex numbers. That keeps its winding number.
        around = around @ (principal.T / (sizes + 1e-300)) @ principal @ [1, 1j]
        turns = np.angle(np.roll(around, -1) * around.conj())
        # The count is safe if each step turns by much less than π, and the loop is not flat.
        if np.abs(turns).max() < 1.2 and sizes[1] > 10 * CLOSED:
            return round(turns.sum() / math.tau) * int(np.sign(np.linalg.det([*axes, mass]))), radius
    return None, 0


def _without_mass(local: LocalBands, circle: Reals, block: BandBlock, slopes: Slopes, normal: Reals) -> Reals:
    """The vector d at each μ of `circle`, with the place moved along the normal until the mass vanishes there.

    If the touching spreads into a ring as the place moves, d is then zero all round, and shows no winding.
    """
    mass = slopes.in_place @ normal
    d: Reals = local.d_at(circle[None], block, slopes.frame)[0][0]
    # To first order, these moves along the normal cancel the mass at each μ.
    shifts = -d @ mass / (mass @ mass + 1e-30)
    farthest = shifts[np.abs(shifts).argmax()]
    if not 1e-7 < abs(farthest) < 0.03:  # The move is negligible, or too long for an interpolation.
        return d
    # Interpolate d along the normal by a cubic, and find the zero of the mass on that by iteration.
    nodes = np.linspace(0, 1, 4)
    nearby = (LocalBands(local.plane, local.place + node * farthest * normal) for node in nodes[1:])
    samples = [d, *(other.d_at(circle[None], block, slopes.frame)[0][0] for other in nearby)]
    cubic = np.tensordot(np.linalg.inv(np.vander(nodes, increasing=True)), samples, 1)
    for _ in range(4):
        d = np.polynomial.polynomial.polyval(shifts[:, None] / farthest, cubic, tensor=False)
        shifts -= d @ mass / (mass @ mass)
    return np.asarray(d)
