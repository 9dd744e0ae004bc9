"""The long run of the tests of equivalent presentations. Takes their number, by default 1,000, and the first seed."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import collections
import sys
from concurrent.futures import ProcessPoolExecutor

from presentations.chains import chain_trial
from presentations.trial import trial


def either(seed):
    """Every fifth trial is of a chain."""
    return chain_trial(seed // 5) if seed % 5 == 4 else trial(seed - seed // 5)


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *["1000", "0"][len(sys.argv) - 1 :]])
    tally = collections.Counter()
    with ProcessPoolExecutor() as pool:
        for done, outcome in enumerate(pool.map(either, range(first, first + count)), 1):
            if outcome.wrong:
                kind = "WRONG"
            elif outcome.found is not None:
                kind = f"right, {outcome.status}"
            else:
                kind = "no number, as it must be" if outcome.expected is None else "no number"
            if kind in ("WRONG", "no number"):
                print(
                    f"{kind}: {outcome.story}: {outcome.found} for {outcome.expected}, {outcome.status:.160}",
                    flush=True,
                )
            tally[kind] += 1
            if done % 200 == 0 or done == count:
                print(f"after {done}: {dict(tally)}", flush=True)
    sys.exit(bool(tally["WRONG"]))
