"""The long run of the test of bulk against edge. Takes the number of models, by default 300, and w3 or z2."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import collections
import sys

from bulk_edge import compare, kind_of

if __name__ == "__main__":
    wrong = 0
    for invariant in sys.argv[2:] or ("w3", "z2"):
        total = collections.Counter()
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 300):
            tally = compare(seed, *kind_of(seed), invariant)
            total += tally
            if tally["disagree"] or seed % 50 == 49:
                print(f"{invariant}, seed {seed}: {dict(total)}", flush=True)
        wrong += total["disagree"]
    sys.exit(bool(wrong))
