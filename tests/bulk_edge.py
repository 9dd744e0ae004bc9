"""Bulk n against the strip's edge count, on one random model."""

import collections

import w3core as w3
from samples import random_model, random_symmetric_model


def kind_of(seed):
    """Of ten models, one has 7 to 12 bands, and two are followed for so long that their bands fold several times."""
    return (7 + seed // 10 % 6 if seed % 10 == 0 else None), (3 if seed % 5 == 1 else 1)


def compare(seed, bands=None, slowness=1, invariant="w3"):
    """A tally of the model's gaps: 'agree', 'disagree', 'too narrow', or their status."""
    model = random_model(seed, bands, slowness) if invariant == "w3" else random_symmetric_model(seed)
    strip = w3.strip(model, width=14, points=2, along=[(1, 0), (0, 1), (1, 1)][seed % 3])
    tally = collections.Counter()
    for gap in w3.invariants(model, invariant=invariant).gaps:
        tally[str(gap.status)] += 1
        if gap.n is None or gap.width == 0:
            continue
        try:
            count = (strip.edge_count if invariant == "w3" else strip.edge_parity)(gap.quasienergy)
        except w3.W3Error as error:
            if "too narrow" not in str(error):
                raise
            tally["too narrow"] += 1
        else:
            tally["agree" if count == gap.n else "disagree"] += 1
            tally["with n ≠ 0"] += gap.n != 0
    return tally
