"""The test of a box for two bands: the convex hull of its corners in R⁴ stays away from the gap's pole."""

import numpy as np

from w3core.support import Flags, Integers, Reals, kernel

_ROUNDS = 12  # The search for a separating plane gives up after so many. Halving the box is then the cheaper way.


@kernel
def hulls_clear(u: Reals, corners: Integers, pending: Flags, pole: float, margin: float) -> None:
    """Unset pending[box] where the hull of the quaternions u[corners[box]] is further than `margin` from the pole.

    Gilbert's algorithm moves a point v of the hull towards the pole. The box passes as soon as all corners lie beyond
    the margin along v, which is a proof whatever v is.
    """
    p = np.empty((4, 16))  # the corners, as seen from the pole
    for box in range(len(corners)):
        if not pending[box]:
            continue
        v0 = v1 = v2 = v3 = total = 0.0
        nearest = np.inf
        for c in range(16):
            own = u[corners[box, c]]
            p[0, c], p[1, c], p[2, c], p[3, c] = own[0] - pole, own[1], own[2], own[3]
            square = p[0, c] ** 2 + p[1, c] ** 2 + p[2, c] ** 2 + p[3, c] ** 2
            # The search starts from a mean of the corners in which the near ones count most.
            weight, nearest = 1 / (square + 1e-300), min(nearest, square)
            v0, v1, v2, v3 = v0 + weight * p[0, c], v1 + weight * p[1, c], v2 + weight * p[2, c], v3 + weight * p[3, c]
            total += weight
        v0, v1, v2, v3 = v0 / total, v1 / total, v2 / total, v3 / total
        before = -1
        for _ in range(_ROUNDS if nearest > margin**2 else 0):
            square = v0 * v0 + v1 * v1 + v2 * v2 + v3 * v3
            if not square > margin**2:
                break
            least, worst = np.inf, 0
            for c in range(16):
                along = v0 * p[0, c] + v1 * p[1, c] + v2 * p[2, c] + v3 * p[3, c]
                if along < least:
                    least, worst = along, c
            if least > 0 and least**2 > margin**2 * square:
                pending[box] = False
                break
            v0, v1, v2, v3 = _nearer((v0, v1, v2, v3), p, worst, before)
            before = worst


@kernel
def _nearer(v: tuple[float, float, float, float], p: Reals, one: int, other: int) -> tuple[float, float, float, float]:
    """The point nearest to 0 in the triangle of v and two corners, or else on the line from v to the corner `one`.

    The triangle saves Gilbert's algorithm from zigzagging in a flat hull. `other` is −1 if there is none yet.
    """
    aa = ab = bb = va = vb = 0.0
    for k in range(4):
        a, b = p[k, one] - v[k], p[k, other] - v[k]
        aa, ab, bb, va, vb = aa + a * a, ab + a * b, bb + b * b, va + v[k] * a, vb + v[k] * b
    s, t = (ab * vb - bb * va) / (aa * bb - ab * ab), (ab * va - aa * vb) / (aa * bb - ab * ab)
    if other < 0 or not (s > 0 and t > 0):
        s, t = min(-va / aa, 1.0), 0.0
    elif s + t > 1:
        s = min(max((bb - ab - va + vb) / (aa - 2 * ab + bb), 0.0), 1.0)
        t = 1 - s
    keep = 1 - s - t
    return (
        keep * v[0] + s * p[0, one] + t * p[0, other],
        keep * v[1] + s * p[1, one] + t * p[1, other],
        keep * v[2] + s * p[2, one] + t * p[2, other],
        keep * v[3] + s * p[3, one] + t * p[3, other],
    )
