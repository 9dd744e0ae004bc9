"""The work limit. It counts operations and not seconds, so a result does not depend on the machine."""

DEFAULT_WORK = 5e9  # in the units of `Propagator.cost`: a few seconds


class Budget:
    def __init__(self, effort: float) -> None:
        self.left = DEFAULT_WORK * effort

    def spend(self, work: float) -> bool:
        """Take `work` from the budget, if there is that much."""
        if work > self.left:
            return False
        self.left -= work
        return True
