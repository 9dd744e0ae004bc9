"""The long run of the proved diagrams of random model files. Takes the number of families, by default 50."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import collections
import sys

from families import check

if __name__ == "__main__":
    total = collections.Counter()
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 50):
        tally = check(seed)
        total += tally
        print(f"seed {seed}: {dict(tally)}", flush=True)
    print(f"in all: {dict(total)}")
    sys.exit(bool(total["faults"]))
