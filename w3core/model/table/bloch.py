"""A Bloch matrix given as a function, and the hoppings that its Fourier series holds."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from w3core.errors import LimitError, ModelError, UserFunctionError
from w3core.formulas import Formula, read_formula
from w3core.model.table.amplitudes import Constants, Examined, Sampled
from w3core.model.table.functions import MAX_AMPLITUDE
from w3core.model.table.hoppings import MAX_BANDS, Hoppings, Variation
from w3core.support import Complexes, Flags, Integers, Reals

# The grids in μ that are tried in turn, and the fractions of the period at which h is probed. These and the tolerances
# are heuristics, which trade the time to build a model against the finest feature that is seen.
_SAMPLE_SIZES = (8, 16, 32, 64)
_TIMES = (np.arange(512) + 0.1622776601683795) / 512
_NEGLIGIBLE = 1e-11  # coefficients below this share of h's largest element are left out
_ACCEPTED = 100  # the series is accepted if it misses h by at most so many negligible coefficients
_SYMMETRY_TOLERANCE = 1e-9  # the relative error that is taken for rounding in the checks of h
# A quasi-random sequence: its points lie on no grid.
_PROBES = np.outer(np.arange(1, 65), [0.7548776662466927, 0.5698402909980532]) % 1
_NEIGHBOURS = np.indices((5, 5)).reshape(2, -1).T / 2 - 1
_SECOND_ORIGIN = 0.2360679774997897  # the shift of the second grid in cells; it is irrational, so no point is shared
_Miss = tuple[float, float, float, float]  # an error of the series: its size, then μ1, μ2 and t
_CAUSE = "H was only sampled, since it is a Bloch function. Give the model by its hoppings to get a proof."


@dataclass(frozen=True)
class BlochFunction:
    """The user's h(mu1, mu2, t), called with arrays of μ and one t, and checked on every call."""

    h: Callable[..., Any]

    def __call__(self, mu1: Reals, mu2: Reals, t: float) -> Complexes:
        try:
            returned = self.h(mu1.copy(), mu2.copy(), t)
        except Exception as error:
            raise UserFunctionError(
                f"your function h raised {error!r} at t = {t:g}; mu1 and mu2 may be arrays"
            ) from error
        try:
            matrix = np.asarray(returned, dtype=complex)
            matrix = np.broadcast_to(matrix, (*mu1.shape, matrix.shape[-2], matrix.shape[-2]))
            square = np.shape(returned)[-1] == matrix.shape[-1] > 0
        except (TypeError, ValueError, IndexError):
            square = False
        if not square:
            raise ModelError(
                f"h must return square matrices [..., n, n]; for mu1 of shape {mu1.shape} "
                f"it returned {getattr(returned, 'shape', type(returned).__name__)}"
            )
        size = np.abs(matrix).max(initial=0)
        if not size <= MAX_AMPLITUDE:
            raise ModelError(f"h is not finite, or above {MAX_AMPLITUDE:g}, at t = {t:g}")
        defect = np.abs(matrix - matrix.conj().swapaxes(-1, -2)).max(initial=0)
        if defect > _SYMMETRY_TOLERANCE * size + 1e-14:
            raise ModelError(f"h is not Hermitian at t = {t:g}: h − h† reaches {defect:.2g}")
        return matrix

    def at_any_times(self, mu1: Reals, mu2: Reals, t: Reals, bands: int) -> Complexes:
        """Return h as [..., bands, bands] for an array of times too, with one call for each distinct time."""
        mu1, mu2, t = np.broadcast_arrays(mu1, mu2, t)
        matrix = np.empty((*t.shape, bands, bands), complex)
        for time in np.unique(t):
            matrix[t == time] = self(mu1[t == time], mu2[t == time], float(time))
        return matrix

    def hoppings(self, period: float, breaks: tuple[float, ...]) -> Hoppings:
        """Check h, and return the table of its Fourier coefficients in μ.

        The grid is refined until the series matches h between the grid points. The error that is left goes into the
        amplitudes' `remainder`.
        """
        cuts = self._landmarks(period)
        edges = np.unique([0.0, *breaks, *cuts, period])
        # Seven scattered times in each smooth piece make sure that no short piece goes unseen.
        in_each_piece = edges[:-1, None] + np.outer(np.diff(edges), _PROBES[:7, 0])
        times = np.concatenate([period * _TIMES, in_each_piece.ravel()])
        probes = self._probe(times)
        static = all(np.array_equal(probe, probes[0]) for probe in probes)
        times = times[:1] if static else times
        # Some 32 of the times are enough to test that h is periodic in μ.
        for t, probe in list(zip(times, probes, strict=False))[:: 1 + len(times) // 32]:
            self._check_periodic(float(t), probe)
        self._check_pointwise(float(times[0]), probes[0])
        negligible = _NEGLIGIBLE * max(np.abs(probe).max() for probe in probes)
        for size in _SAMPLE_SIZES:
            peaks, worst = self._survey(size, times, probes, negligible)
            if worst[0] <= _ACCEPTED * negligible or size == _SAMPLE_SIZES[-1]:
                worst = max(worst, *(self._fine_misfit(size, t) for t in times[:: 1 + len(times) // 4].tolist()))
            if worst[0] <= _ACCEPTED * negligible:
                break
        misfit = self._climbed(size, worst, 0 if static else period) if worst[0] > negligible else worst[0]
        bands = probes[0].shape[-1]
        r1, r2, rows, cols = np.nonzero(peaks > negligible)
        cells = np.stack([r1, r2], axis=1) - size // 2
        # Keep one of each hopping and its conjugate: the one whose (R1, R2, j − i) is lexicographically at least 0.
        once = (cells[:, 0] * size + cells[:, 1]) * bands + (cols - rows) >= 0
        once &= (r1 > 0) & (r2 > 0)  # the Nyquist terms have no partner; the misfit counts them
        if misfit > _ACCEPTED * negligible:  # the series has not ended: what follows may be as large as its tail
            reach = np.abs(np.arange(size) - size // 2)
            tail = peaks[np.maximum.outer(reach, reach) > 3 * size // 8]
            misfit = max(misfit, float(tail.sum(axis=0).max()))
        # A matrix has a norm of at most `bands` times its largest element. The factor 2 is a margin.
        remainder = 2 * bands * misfit + float(peaks[peaks <= negligible].sum())
        entries, absent = (r1[once], r2[once], rows[once], cols[once]), peaks <= negligible
        amplitudes = _FourierAmplitudes(self, size, entries, absent, remainder, cuts)
        variation = Variation.NONE if static else Variation.UNKNOWN
        return Hoppings(bands, rows[once], cols[once], cells[once], amplitudes, variation)

    def coefficients(self, size: int, t: float, origin: float = 0.0) -> Complexes:
        """Return ⟨i,0|H|j,R⟩ as [R1 + size/2, R2 + size/2, i, j], by an FFT of h on size × size points.

        The grid starts `origin` of its cells from Γ, along both axes.
        """
        mu1, mu2 = (np.indices((size, size)) + origin) / size
        series = np.fft.fftshift(np.fft.fft2(self(mu1, mu2, t), axes=(0, 1)), axes=(0, 1)) / size**2
        if origin:
            # Undo the phase that the shift of the grid gives each coefficient.
            turns = np.exp(-2j * np.pi * origin * (np.arange(size) / size - 0.5))
            series *= np.outer(turns, turns)[:, :, None, None]
        return series

    def _landmarks(self, period: float) -> Reals:
        """Return the times of the jumps and pulses that show when h gets a stand-in for t."""

        def at_one_point(t: Any) -> Any:
            self.h(_PROBES[:1, 0].copy(), _PROBES[:1, 1].copy(), t)
            return float(t)  # there is no formula to be had, only what showed on the way

        found = read_formula(at_one_point, period)
        return found.edges if isinstance(found, Formula) else found.landmarks

    def _probe(self, times: Reals) -> list[Complexes]:
        """Return h at the points `_PROBES` for each time. Equal results in a row share one array."""
        probes = [self(_PROBES[:, 0], _PROBES[:, 1], float(times[0]))]
        if probes[0].shape[-1] > MAX_BANDS:
            raise LimitError(f"h has {probes[0].shape[-1]} bands; the limit is {MAX_BANDS}")
        for t in times[1:].tolist():
            probe = self(_PROBES[:, 0], _PROBES[:, 1], t)
            if probe.shape != probes[0].shape:
                raise ModelError(f"h changes its size with time, at t = {t:g}")
            probes.append(probes[-1] if np.array_equal(probe, probes[-1]) else probe)
        return probes

    def _check_periodic(self, t: float, probe: Complexes) -> None:
        """Raise unless h has period 1 in both μ. `probe` is h at `_PROBES` at this time."""
        for axis, shifted in enumerate(_PROBES + np.eye(2)[:, None, :], start=1):
            defect = np.abs(self(shifted[:, 0], shifted[:, 1], t) - probe).max()
            if defect > _SYMMETRY_TOLERANCE * np.abs(probe).max() + 1e-14:
                raise ModelError(
                    f"h is not periodic in mu{axis}: it changes by {defect:.2g} from mu{axis} to "
                    f"mu{axis} + 1. Use k = 2π·mu, and leave site positions out of the phases"
                )

    def _check_pointwise(self, t: float, probe: Complexes) -> None:
        """Raise if h gives a point alone another matrix than it gave in `probe`, for all `_PROBES` at once."""
        for point, matrix in zip(_PROBES[:4], probe, strict=False):
            if np.abs(self(point[:1], point[1:], t) - matrix).max() > _SYMMETRY_TOLERANCE * np.abs(probe).max():
                raise ModelError("h gives one matrix for a point alone and another for that point in an array")

    def _fine_misfit(self, size: int, t: float) -> _Miss:
        """The largest error of the series on a fine grid, which sees the narrow features that the probes miss."""
        coefficients = self.coefficients(size, t)[1:, 1:]
        count = _fine_size(coefficients.shape[-1])
        # The arbitrary offset keeps this grid off the points that the series was read from.
        axis = (np.arange(count) + 0.37) / count
        waves = np.exp(2j * np.pi * np.outer(axis, np.arange(1 - size // 2, size // 2)))
        series = np.tensordot(waves, np.tensordot(waves, coefficients, (1, 1)), (1, 1))
        misses = np.abs(series - self(*np.meshgrid(axis, axis, indexing="ij"), t)).max(axis=(2, 3))
        first, second = divmod(int(misses.argmax()), count)
        return float(misses.max()), float(axis[first]), float(axis[second]), t

    def _climbed(self, size: int, worst: _Miss, period: float) -> float:
        """Follow the error of the series uphill in μ and t from `worst`, and return the largest that is found.

        A faint error may be the foot of a feature that lies between all samples. A `period` of 0 keeps t fixed.
        """
        for level in range(36):
            _, mu1, mu2, now = worst
            # Search 5 × 5 points at three times, in a window that shrinks from 10⁻² to about 4·10⁻⁸.
            reach = 0.7**level / 100
            points = np.array([mu1, mu2]) + reach * _NEIGHBOURS
            for t in {min(max(now + side * reach * period / 4, 0.0), period or now) for side in (-1, 0, 1)}:
                series = _waves(points, size) @ self.coefficients(size, t)[1:, 1:].reshape((size - 1) ** 2, -1)
                misses = np.abs(series - self(points[:, 0], points[:, 1], t).reshape(series.shape)).max(axis=1)
                worst = max(worst, (float(misses.max()), *_pair(points[misses.argmax()]), t))
        return worst[0]

    def _survey(self, size: int, times: Reals, probes: list[Complexes], negligible: float) -> tuple[Reals, _Miss]:
        """Return each coefficient's largest size over the times, and the series' largest error at the probes.

        It stops early if the error shows that a finer grid than size × size is needed.
        """
        waves, worst = _waves(_PROBES, size), (0.0, 0.0, 0.0, 0.0)
        peaks = np.zeros((size, size, *probes[0].shape[1:]))
        for index, t in enumerate(times.tolist()):
            # Where the probes have not changed, h is taken as constant. Every 16th time is computed all the same.
            if index % 16 and probes[index] is probes[index - 1]:
                continue
            coefficients = self.coefficients(size, t)
            np.maximum(peaks, np.abs(coefficients), out=peaks)
            series = waves @ coefficients[1:, 1:].reshape(waves.shape[1], -1)
            misses = np.abs(series - probes[index].reshape(series.shape)).max(axis=1)
            worst = max(worst, (float(misses.max()), *_pair(_PROBES[misses.argmax()]), t))
            if worst[0] > _ACCEPTED * negligible and size < _SAMPLE_SIZES[-1]:
                break
        return peaks, worst


def _pair(point: Reals) -> tuple[float, float]:
    return float(point[0]), float(point[1])


def _fine_size(bands: int) -> int:
    """Return the odd number of points along each axis of the fine grid, which holds about 10⁶ matrix elements at
    most.
    """
    return min(127, 1000 // bands | 1)


def _waves(points: Reals, size: int) -> Complexes:
    """Return exp(2πi μ·R) as [point, R], for all R with |R1| and |R2| below size/2."""
    waves = np.exp(2j * np.pi * points[:, :, None] * np.arange(1 - size // 2, size // 2))
    return np.asarray((waves[:, 0, :, None] * waves[:, 1, None, :]).reshape(len(points), -1))


@dataclass(frozen=True)
class _FourierAmplitudes:
    """The hoppings of a Bloch function, which an FFT on size × size points finds anew at each time."""

    function: BlochFunction
    size: int
    entries: tuple[Integers, ...]  # the index of each hopping among the coefficients
    absent: Flags  # the coefficients that the table has no hopping for
    remainder: float  # an estimate of the norm of what the table leaves out of H
    cuts: Reals

    def __call__(self, times: Reals) -> Complexes:
        return self._values(0.0, [0.0], times)

    def examine(self, period: float) -> Examined:
        left_out = [0.0]
        first, second = (functools.partial(self._values, origin, left_out) for origin in (0.0, _SECOND_ORIGIN))
        finest = 1 / _fine_size(self.absent.shape[-1])
        sampled = Sampled(_CAUSE, second, lambda: self.remainder + left_out[0], finest)
        return Examined(first, Constants(np.zeros(len(self.entries[0]))).envelope, self.cuts, sampled)

    def _values(self, origin: float, left_out: list[float], times: Reals) -> Complexes:
        """Return the amplitudes [time, hopping] from the grid that starts at `origin`.

        A hopping that shows only at these times has no place in the table. `left_out[0]` keeps the largest sum of such
        hoppings.
        """
        values = np.empty((len(times), len(self.entries[0])), complex)
        probe = np.empty(0)
        for index, t in enumerate(times.tolist()):
            probe, before = self.function(_PROBES[:, 0] + origin, _PROBES[:, 1] + origin, t), probe
            # If h has not changed at the probes, the last values serve again. Every 16th time is computed anyway.
            if index % 16 and np.array_equal(probe, before):
                values[index] = values[index - 1]
                continue
            coefficients = self.function.coefficients(self.size, t, origin)
            values[index] = coefficients[self.entries]
            left_out[0] = max(left_out[0], float(np.abs(coefficients[self.absent]).sum()))
        return values
