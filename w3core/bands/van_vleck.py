"""Van Vleck's expansion in 1/ω: the static model that a fast drive imitates.

With V = H − H₀ and K = ∫V dt of mean zero, it is H₀ + i⟨KV⟩ + ⟨[K, [H₀/2 + V/3, K]]⟩. In this form steps
and kicks need no sum over harmonics.
"""

import math

import numpy as np

from w3core.errors import ArgumentError, LimitError, whole_number
from w3core.evolution import Series, grid_points, require_resolved, series_of
from w3core.model import MAX_RANGE, Constants, Hoppings, Kicked, Model, Variation, require_model
from w3core.support import Complexes, Reals

# Gauss's rule averages over time. Its order is a heuristic, ample for a piece with one cycle of the highest harmonic.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_MAX_WORK = 3e11  # This limits the multiplications, and so the time.
_MAX_ENTRIES = 30_000_000  # This limits H on the grid in μ to 480 MB.
_NEGLIGIBLE = 1e-12  # A hopping below this part of the largest is taken for rounding.
_MOST_LINES = 60  # So many hoppings are printed.


class _Effective(Model):
    """A static model that prints as a table of its strongest hoppings."""

    def __repr__(self) -> str:
        table = self.table
        if not isinstance(table.amplitudes, Constants):
            return super().__repr__()
        values = table.amplitudes.numbers
        order = np.argsort(-np.abs(values).round(10), kind="stable")
        cells = table.cells[:, : len(self.lattice)]
        lines = [super().__repr__(), f"  i   j {'  R' if self.is_chain else ' R1  R2'}  ⟨i,0|H|j,R⟩"]
        for index in order[:_MOST_LINES]:
            bond = " ".join(f"{x:3d}" for x in (table.rows[index], table.cols[index], *cells[index]))
            lines.append(f"{bond}  {values[index].real + 0:+.6g} {values[index].imag + 0:+.6g}i")
        if len(order) > _MOST_LINES:
            lines.append(f"and {len(order) - _MOST_LINES:,} weaker ones")
        return "\n".join(lines)


def effective(model: Model, order: int = 1) -> Model:
    """Expand a fast drive in 1/ω, as van Vleck did, and return the static model that it imitates.

    Once ω is below the bandwidth, the invariants of this model can differ from the true ones.

    Parameters
    ----------
    model : Model
        The driven lattice.
    order : int, optional
        The highest power of 1/ω: 0, 1 or 2. Order 0 is the time average of H.

    Returns
    -------
    Model
        A static model, which prints as a table of hoppings. It keeps the period, so that its gaps are numbered
        like those of the driven model.

    Raises
    ------
    ArgumentError
        If ``order`` is not 0, 1 or 2.
    LimitError
        If the hoppings of that order reach too far for the limit of work.

    Examples
    --------
    In circular light, graphene becomes Haldane's model.

    >>> import w3core as w3
    >>> haldane = w3.effective(w3.models.graphene(A0=0.7, omega=20), order=1)
    >>> w3.gap_at(haldane, 0).n
    -1
    """
    require_model(model)
    order = whole_number("order", order, least=0)
    if order > 2:
        raise ArgumentError(f"order must be 0, 1 or 2, got {order}")
    series = require_resolved(series_of(model))
    series = series._replace(centres=0 * series.centres)  # Without positions in its phases, H is periodic in μ.
    bands, count = series.bands, series.blocks.shape[1]
    # A product of order + 1 matrices H reaches that many times as far. This grid in μ gives its hoppings exactly.
    reach = (order + 1) * np.abs(series.cells).max(axis=0).astype(int)
    shape = (2 * reach + 1).tolist()
    size = math.prod(shape)
    work = size * (series.blocks.size + (count**order + 3 * count) * (count + bands) * bands**2)
    if work > _MAX_WORK or size * bands**2 > _MAX_ENTRIES or reach.max() > MAX_RANGE:
        raise LimitError(f"order {order} of this model is beyond the limit of work; its hoppings reach too far")
    averages = _averages(model, series)
    points = grid_points(*shape)
    batches = np.array_split(points, math.ceil(size * count**2 * bands**2 / 2e6) if order > 1 else 1 + size // 400)
    h = np.concatenate([_expansion(series.parts(batch), order, *averages) for batch in batches if len(batch)])
    blocks = np.fft.fftshift(np.fft.fft2(h.reshape(*shape, bands, bands), axes=(0, 1)), axes=(0, 1)) / size
    for part in (blocks.real, blocks.imag):
        part[np.abs(part) < _NEGLIGIBLE * np.abs(blocks).max()] = 0
    r1, r2, rows, cols = np.nonzero(blocks)
    cells = np.stack([r1, r2], axis=1) - reach
    # Of each hopping and its conjugate only one is kept.
    once = (cols - rows) * size + cells @ [shape[1], 1] >= 0
    static = _Effective(
        model.lattice, model.sites, [], model.period, chiral=model.chiral, particle_hole=model.particle_hole
    )
    amplitudes = Constants(blocks[r1, r2, rows, cols][once])
    static.table = Hoppings(bands, rows[once], cols[once], cells[once], amplitudes, Variation.NONE)
    static.spin, static.missing_geometry, static.notes = model.spin, model.missing_geometry, model.notes
    return static


def _averages(model: Model, series: Series) -> tuple[Reals, Reals, Reals]:
    """The time averages in the expansion, as coefficients of products of one, two and three of the series' matrices.

    They are H₀ as [b], ⟨K V⟩ as [b, b], and ⟨K X K⟩ with X = H₀/2 + V/3 as [b, b, b].
    """
    # The panels are split until there are about as many pieces as harmonics.
    pieces = math.ceil(series.blocks.shape[1] / 2 / (len(series.edges) - 1))
    edges = np.interp(np.arange((len(series.edges) - 1) * pieces + 1) / pieces, range(len(series.edges)), series.edges)
    halves = np.diff(edges)[:, None] / 2
    nodes, ds = (edges[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel() / series.period
    cuts = np.union1d(edges, nodes)
    # The weights ds belong to the stretched clock, and dt to true time, in which a kick takes none.
    dt, times = ds, nodes
    kicked = model.table.amplitudes
    if isinstance(kicked, Kicked):
        dt, times = ds * (kicked.kick_at(nodes) < 0), kicked.true(nodes)
        dt /= dt.sum()
    areas = series.moments(cuts)[:, 0].real.cumsum(axis=0)
    mean = areas[-1] / series.period
    # These are the profiles of K = ∫V dt, less its mean, and then those of V dt and H₀ dt.
    k = areas[cuts.searchsorted(nodes) - 1] - times[:, None] * mean
    k -= dt @ k
    v, constant = series.profiles(nodes) * ds[:, None] - np.outer(dt, mean), np.outer(dt, mean)
    return mean, k.T @ v, np.tensordot(k[:, :, None] * (constant / 2 + v / 3)[:, None], k, (0, 0))


def _expansion(parts: Complexes, order: int, mean: Reals, pairs: Reals, triples: Reals) -> Complexes:
    """The effective H as [point, n, n], from the series' matrices `parts` [point, b, n, n] and their `_averages`."""
    flat = parts.reshape(*parts.shape[:2], -1)
    h = (mean @ flat).reshape(parts[:, 0].shape)
    if order > 0:
        h = h + 1j * (parts @ (pairs @ flat).reshape(parts.shape)).sum(axis=1)
    if order > 1:
        words = 2 * triples - triples.transpose(0, 2, 1) - triples.transpose(1, 0, 2)  # 2 KXK − KKX − XKK
        last = (words.reshape(-1, len(words)) @ flat).reshape(len(parts), len(words), *parts.shape[1:])
        h = h + (parts @ (parts[:, None] @ last).sum(axis=2)).sum(axis=1)
    return np.asarray((h + h.conj().swapaxes(1, 2)) / 2)
