"""σx, σy and σz in an expression."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SpinMatrix:
    """A 2 × 2 matrix in spin. Its entries, row by row, are numbers, arrays over time, or the stand-in for t."""

    entries: tuple[Any, ...]
    __array_ufunc__ = None  # so that an array leaves a product to this class, and a function refuses it

    @classmethod
    def of(cls, value: Any) -> "SpinMatrix":
        """Return a matrix as it is, and any other value times the identity."""
        return value if isinstance(value, cls) else cls((value, 0.0, 0.0, value))

    def __add__(self, other: Any) -> "SpinMatrix":
        return SpinMatrix(tuple(x + y for x, y in zip(self.entries, self.of(other).entries, strict=True)))

    def __mul__(self, other: Any) -> "SpinMatrix":
        if not isinstance(other, SpinMatrix):
            return SpinMatrix(tuple(x * other for x in self.entries))
        (a, b, c, d), (e, f, g, h) = self.entries, other.entries
        return SpinMatrix((a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Any:
        return self + other * -1.0

    def __rsub__(self, other: Any) -> Any:
        return self * -1.0 + other

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other)


SIGMA = {
    "sigma_x": SpinMatrix((0.0, 1.0, 1.0, 0.0)),
    "sigma_y": SpinMatrix((0.0, -1j, 1j, 0.0)),
    "sigma_z": SpinMatrix((1.0, 0.0, 0.0, -1.0)),
}
