"""A sample's U(T) and conductance from dense matrices, and the trial of n against the bulk's."""

import csv
from unittest import mock

import numpy as np

import w3core as w3
from samples import DATA, gallery_model, hoppings_of, qwz_blocks, random_model


def reference_rows():
    """(sample, depth, [(quasienergy, conductance, n)]) for each row of the table."""
    with open(DATA / "samples.csv") as file:
        for row in csv.DictReader(file):
            model, cells = gallery_model(row["model"], row["parameters"]), tuple(map(int, row["cells"].split("x")))
            parts = [result.split(":") for result in row["results"].split()]
            results = [(float(energy), float(G), None if n == "-" else int(n)) for energy, G, n in parts]
            yield (
                w3.Sample(model, cells, disorder=float(row["disorder"]), seed=int(row["seed"])),
                int(row["depth"]),
                results,
            )


def dense_hamiltonian(sample, t, reach=2):
    """From the Fourier coefficients of the Bloch matrix, so that nothing is shared with the library's bonds."""
    size = 2 * reach + 1
    mu = np.arange(size) / size
    blocks = np.fft.fft2(sample.model.bloch(mu[:, None], mu, t), axes=(0, 1)) / size**2
    (L1, L2), H = sample.cells, np.diag(sample.potential).astype(complex)
    for r1, r2 in np.ndindex(size, size):
        if np.abs(block := blocks[r1 - reach, r2 - reach]).max() > 1e-13:
            H += np.kron(np.kron(np.eye(L1, k=r1 - reach), np.eye(L2, k=r2 - reach)), block)
    return H


def exponential(H):
    energies, states = np.linalg.eigh(H)
    return (states * np.exp(-1j * energies)) @ states.conj().T


def dense_unitary(sample, steps=32):
    """Fourth-order Magnus steps, with one exponential each."""
    h, U = sample.model.period / steps, np.eye(len(sample.positions))
    for step in range(steps):
        A, B = (h * dense_hamiltonian(sample, h * (step + 0.5 + side / 12**0.5)) for side in (-1, 1))
        product = B @ A
        U = exponential((A + B) / 2 - 1j * 3**0.5 / 12 * (product - product.conj().T)) @ U
    return U


def dense_conductance(U, phase, terminal):
    F, p = np.exp(1j * phase) * U, np.r_[:terminal, len(U) - terminal : len(U)]
    q = np.arange(terminal, len(U) - terminal)
    S = F[np.ix_(p, p)] + F[np.ix_(p, q)] @ np.linalg.solve(np.eye(len(q)) - F[np.ix_(q, q)], F[np.ix_(q, p)])
    return (np.abs(S[terminal:, :terminal]) ** 2).sum()


def trial(seed):
    """The bulk's certified n in the widest gap of a random drive, and a dirty sample's, with its error of unitarity."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 2:  # Hoppings of up to three cells, and a period that may be short.
        stretch, blocks = rng.integers(1, 4, 2), qwz_blocks(rng.uniform(-2.5, 2.5))
        blocks = {(r1 * stretch[0], r2 * stretch[1]): block for (r1, r2), block in blocks.items()}
        lattice = np.eye(2)[:: rng.choice([1, -1])]
        model = w3.Model(lattice, np.zeros((2, 2)), hoppings_of(blocks), 10 ** rng.uniform(-2, -0.3))
        gap = w3.invariants(model).gaps[0]
    else:
        model = random_model(seed, bands=int(rng.integers(2, 4)))
        gap = max(w3.invariants(model).gaps, key=lambda gap: (gap.status == "certified", bool(gap.n), gap.width))
    assert gap.status == "certified"
    cells = int(rng.integers(18, 34)), int(rng.integers(2, 8))
    sample = w3.Sample(model, cells, disorder=rng.uniform(0.3, 0.99) * gap.width, seed=seed)
    # The library's own comparison with the bulk is switched off, or else this trial could not fail.
    with mock.patch.object(sample, "_surviving_gap", return_value=None):
        found = sample.gap_at(gap.quasienergy).n
    return gap.n, found, unitarity(sample, gap.quasienergy + rng.uniform(0, 2) * gap.width)


def unitarity(sample, quasienergy):
    from w3core.samples.scattering import Terminals

    terminals = Terminals(sample._closed, *sample._terminal_sizes(None))
    S = terminals.scatter(np.array([quasienergy * sample.model.period]), np.array([0.7])).S[0]
    return np.linalg.norm(S.conj().T @ S - np.eye(len(S)), 2)


def from_file(blocks, folder, **options):
    """The model of an hr.dat with these blocks {(R1, R2): matrix} and their conjugates, all on one atom."""
    blocks = {(-r1, -r2): np.conj(block).T for (r1, r2), block in blocks.items()} | blocks
    size = len(blocks[0, 0])
    rows = [
        f"{r1} {r2} 0 {i + 1} {j + 1} {block[i, j].real:.8f} {block[i, j].imag:.8f}"
        for (r1, r2), block in blocks.items()
        for j, i in np.ndindex(size, size)
    ]
    path = folder / "model_hr.dat"
    path.write_text("\n".join(["model", str(size), str(len(blocks)), " ".join("1" * len(blocks)), *rows, ""]))
    return w3.load(path, lattice=3 * np.eye(2), sites=np.zeros((size, 2)), **options)
