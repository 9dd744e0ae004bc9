"""The long run of the test of bulk n against edge counts. Takes the number of models, by default 1,000."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import collections
import sys

from bulk_edge import compare, kind_of

if __name__ == "__main__":
    total = collections.Counter()
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000):
        tally = compare(seed, *kind_of(seed))
        total += tally
        if tally["disagree"] or seed % 100 == 99:
            print(f"seed {seed}: {dict(total)}", flush=True)
    sys.exit(bool(total["disagree"]))
