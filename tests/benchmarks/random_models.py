"""The long run of the bulk-edge test: python tests/benchmarks/random_models.py [models]"""

import collections
import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1]))

from bulk_edge import compare

if __name__ == "__main__":
    total = collections.Counter()
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000):
        tally = compare(seed)
        total += tally
        if tally["disagree"] or seed % 100 == 99:
            print(f"seed {seed}: {dict(total)}", flush=True)
    sys.exit(bool(total["disagree"]))
