"""The paper's sums written out term by term, with the standard logarithm: slow, and independent of the library."""

import numpy as np


def _next(array, axis):
    return np.roll(array, -1, axis)


def _faces(vectors):
    """F̂[α][i1, i2, i3, ν]"""
    links = [np.einsum("...cv,...cv->...v", vectors.conj(), _next(vectors, axis)) for axis in range(3)]
    faces = []
    for alpha in range(3):
        b, c = (alpha + 1) % 3, (alpha + 2) % 3
        faces.append(
            np.angle(links[b] * _next(links[c], b) * _next(links[b], c).conj() * links[c].conj()) / (2 * np.pi)
        )
    return faces


def w3_of_su2(samples):
    """Ŵ3 = Σ Ĉ M + Σ F̂ m for SU(2) matrices [N, N, N, 2, 2], whose bands are labelled by the sign of their phase."""
    sines, vectors = np.linalg.eigh((samples - samples.conj().swapaxes(-1, -2)) / 2j)
    phi = np.arctan2(sines, np.trace(samples, axis1=-2, axis2=-1).real[..., None] / 2)
    faces = _faces(vectors)
    cubes = np.rint(sum(_next(face, alpha) - face for alpha, face in enumerate(faces)))
    total = (cubes[..., 0] * -np.rint((phi[..., 0] - phi[..., 1]) / (2 * np.pi))).sum()
    for alpha, face in enumerate(faces):
        total += (face * -np.rint((phi - np.roll(phi, 1, alpha)) / (2 * np.pi))).sum()
    return total
