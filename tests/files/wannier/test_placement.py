"""The same graphene, with its cell, its plane and its centres written in other ways."""

import itertools

import numpy as np
import pytest

import w3core as w3
from files.samples import HONEYCOMB, HONEYCOMB_CENTRES, graphene_blocks, run, wannier
from w3core.errors import ModelError, ModelWarning

SLANTED = HONEYCOMB + np.outer([0, 0, 1], [0.8, 0.3, 0])
PAPER = {"A0": 0.7, "omega": 3.5}


def numbers(family):
    return [gap.n for gap in w3.invariants(family(**PAPER)).gaps]


def rewritten(basis, homes):
    """With other lattice vectors, and each orbital taken from another cell."""
    blocks, inverse = {}, np.rint(np.linalg.inv(basis)).astype(int)
    for (cell, block), i, j in itertools.product(graphene_blocks().items(), range(2), range(2)):
        key = tuple(((cell - homes[j] + homes[i]) @ inverse).tolist())
        blocks.setdefault(key, np.zeros((2, 2), complex))[i, j] += block[i, j]
    return blocks, basis @ SLANTED, HONEYCOMB_CENTRES + homes @ SLANTED


@pytest.mark.filterwarnings("ignore::w3core.errors.ModelWarning")
@pytest.mark.parametrize("seed", range(28))
def test_any_labelling_gives_the_papers_numbers(seed):
    rng = np.random.default_rng(seed)
    bases = [*np.eye(3, dtype=int)[list(itertools.permutations(range(3)))], np.array([(1, 0, 1), (0, 1, 1), (0, 0, 1)])]
    blocks, lattice, centres = rewritten(bases[seed % 7], rng.integers(-1, 2, (2, 3)))
    folded = rng.integers(-1, 2, (2, 3)) @ lattice * (seed % 2)
    assert numbers(wannier(run(blocks, lattice, centres + folded))) == [-1, 2]


def test_k3_runs_across_a_sheet_in_any_plane():
    with pytest.warns(ModelWarning, match="plane of a3 and a1"):
        family = wannier(run(*rewritten(np.eye(3, dtype=int)[[0, 2, 1]], np.zeros((2, 3), int))), k3=0)
    assert numbers(family) == [-1, 2]


def test_a_doubtful_centre_is_named_and_light_refused():
    centres = HONEYCOMB_CENTRES + np.outer([0, 0.62], HONEYCOMB[0])
    with pytest.raises(ModelError, match="centre of orbital 2 by −a1, though not clearly"):
        wannier(run(graphene_blocks(), centres=centres), **PAPER)


def test_sites_that_the_caller_gives_are_believed():
    with pytest.warns(ModelWarning, match="taken as given"):
        family = wannier(run(graphene_blocks()), sites=[[0, 0], [2 / 3, 2 / 3]])
    assert family().sites[1] == pytest.approx([2 / 3, 2 / 3])
