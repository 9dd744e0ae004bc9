import statistics
import sys
import time


class Report:
    """Prints each figure beside its goal, and fails if one is missed."""

    missed = False

    def at_least(self, name, value, goal, detail=""):
        self._line(name, value, f"≥ {goal}", value >= goal, detail)

    def at_most(self, name, value, goal, detail=""):
        self._line(name, value, f"≤ {goal}", value <= goal, detail)

    def _line(self, name, value, goal, met, detail):
        self.missed |= not met
        print(f"{name:<60}{value:>9.4g}  {goal:<7} {'ok    ' if met else 'MISSED'} {detail}", flush=True)

    def run(self, parts):
        """All parts, or those named on the command line."""
        for part in parts:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part(self)
        sys.exit(self.missed)


def cpu(work, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def in_turns(ours, theirs, repeats=1, rounds=3):
    """Median times. Taking turns gives both the same share of a shared machine's moods."""
    ours()
    pairs = [(cpu(ours, repeats), cpu(theirs)) for _ in range(rounds)]
    return tuple(statistics.median(times) for times in zip(*pairs, strict=True))
