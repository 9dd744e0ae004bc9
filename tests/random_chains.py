"""Random chains with a symmetry, and the modes on the left end of a dense finite one, without the library."""

from dataclasses import dataclass, replace

import numpy as np

import w3core as w3
from samples import random_unitary


@dataclass(frozen=True)
class Chain:
    """H = always + wave·cos(2π(t − origin)/T) + the present step. Each part is an array [R, i, j] for R = 0, 1, …

    The steps are equally long, and the first starts at `origin`. A chiral drive is symmetric about that time.
    """

    invariant: str
    matrix: np.ndarray
    period: float
    always: np.ndarray
    wave: np.ndarray | None = None
    steps: tuple = ()
    origin: float = 0.0

    def changed(self, change, **others):
        wave = None if self.wave is None else change(self.wave)
        return replace(self, always=change(self.always), wave=wave, steps=tuple(map(change, self.steps)), **others)

    def rotated(self, turn):
        other = turn.conj().T if self.invariant == "chiral" else turn.T
        return self.changed(lambda part: turn @ part @ turn.conj().T, matrix=turn @ self.matrix @ other)

    @property
    def declared(self):
        return {"chiral" if self.invariant == "chiral" else "particle_hole": self.matrix}

    def timed_steps(self):
        """(duration, step) from t = 0."""
        length = self.period / len(self.steps)
        whole, rest = divmod(self.origin, length)
        order = np.roll(np.arange(len(self.steps)), int(whole))
        timed = [(length, self.steps[index]) for index in order]
        return [(rest, timed[-1][1]), *timed[:-1], (length - rest, timed[-1][1])] if rest else timed

    def model(self, cos=np.cos, declared=None):
        sites, declared = np.zeros(len(self.matrix)), self.declared if declared is None else declared
        if self.steps:
            steps = [(duration, listed(step)) for duration, step in self.timed_steps()]
            return w3.Model.from_steps(1, sites, steps, listed(self.always), **declared)
        omega = 2 * np.pi / self.period
        hoppings = [
            (i, j, R, lambda t, a=self.always[R, i, j], b=self.wave[R, i, j]: a + b * cos(omega * (t - self.origin)))
            for i, j, R, _ in listed(abs(self.always) + abs(self.wave))
        ]
        return w3.Model(1, sites, hoppings, self.period, **declared)


def listed(part):
    return [(i, j, R, part[R, i, j]) for R, i, j in np.argwhere(abs(part) > 1e-14).tolist() if R or i <= j]


def random_chain(rng, invariant, bands, smooth):
    signs = np.diag((-1.0) ** np.arange(bands))
    matrix = signs if invariant == "chiral" else np.eye(bands)  # The second is P in the basis of Majoranas.

    def image(part):
        return -matrix @ (part if invariant == "chiral" else part.conj()) @ matrix

    def noise(size):
        part = rng.normal(size=(3, bands, 2 * bands)).view(complex) * size / np.sqrt(bands)
        part[0] = (part[0] + part[0].conj().T) / 2
        return part * np.array([1, rng.uniform(0.2, 0.8), rng.choice([0, 0.25])])[:, None, None]

    def symmetric(size):
        return ((part := noise(size)) + image(part)) / 2

    # Strong bonds within a cell or between cells leave wide gaps, which a short chain can show.
    always = symmetric(0.35)
    pairs = rng.permutation(bands // 2)
    for a, b in zip(2 * pairs, 2 * pairs + 1, strict=True):
        always[cell := rng.integers(2), b, a] += (
            strength := rng.uniform(0.9, 1.3) * (1 if invariant == "chiral" else 1j)
        )
        always[0, a, b] += np.conj(strength) * (cell == 0)
    period = rng.uniform(1.2, 3.2)
    if smooth:
        chain = Chain(invariant, matrix, period, always, symmetric(1.2))
    elif invariant == "chiral":
        first, second = symmetric(1.2) + noise(0.2), symmetric(1.2)
        chain = Chain(invariant, matrix, period, always, steps=(first, second, image(first)))
    else:
        chain = Chain(invariant, matrix, period, always, steps=(symmetric(1.2), symmetric(1.2), symmetric(0.5)))
    return replace(chain, origin=rng.integers(2) * rng.uniform(0.05, 0.45) * period).rotated(random_unitary(rng, bands))


def evolution(chain, cells):
    """U(t₀ + T ← t₀) of the open chain. The midpoints of a smooth drive are symmetric too."""

    def exponential(part, duration):
        h = sum(np.kron(np.eye(cells, k=R), block) for R, block in enumerate(part) if R)
        energies, states = np.linalg.eigh(h + h.conj().T + np.kron(np.eye(cells), part[0]))
        return (states * np.exp(-1j * energies * duration)) @ states.conj().T

    parts = chain.steps or [chain.wave * np.cos(2 * np.pi * (step + 0.5) / 24) for step in range(12)]
    factors = [exponential(chain.always + part, chain.period / (len(chain.steps) or 24)) for part in parts]
    return np.linalg.multi_dot((factors if chain.steps else factors + factors[::-1])[::-1])


def counted(chain, gaps, cells):
    """For each gap, the index from the modes on the left end, or None if they reach the chain's middle."""
    unitary, bands = evolution(chain, cells), len(chain.matrix)
    # The symmetry pairs ε with −ε, so the cosine of the phase is enough to tell the states near 0 and near π.
    cosines, states = np.linalg.eigh((unitary + unitary.conj().T) / 2)
    weight = chain.matrix if chain.invariant == "chiral" else np.eye(bands)
    place, counts = np.arange(cells) / cells, []
    for gap in gaps:
        near = states[:, cosines * np.cos(gap.quasienergy * chain.period) > np.cos(0.3 * gap.width * chain.period)]
        count = np.trace(near.conj().T @ np.kron(np.diag(place < 0.5), weight) @ near).real
        in_the_middle = (abs(near[(abs(place - 0.5) < 0.15).repeat(bands)]) ** 2).sum()
        # Modes that are wider than the chain leave its gap empty, so the gap must also be wide beside 1/length.
        is_long = in_the_middle < 0.03 and abs(count - round(count)) < 0.05 and gap.width * chain.period * cells > 20
        counts.append(None if not is_long else round(count) if chain.invariant == "chiral" else round(count) % 2)
    return counts


def bulk_and_end(seed, invariant):
    """(the library's gap, the count on the end) for the gaps of one random chain that have an index."""
    rng, bands = np.random.default_rng(seed), 2 + seed % 7
    chain = random_chain(rng, invariant, bands, smooth=bands < 5 and seed % 2 == 0)
    gaps = [gap for gap in w3.invariants(chain.model(), invariant=invariant).gaps if gap.n is not None]
    return list(zip(gaps, counted(chain, gaps, 60 if bands < 5 else 44), strict=True))
