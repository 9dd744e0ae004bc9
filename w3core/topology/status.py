"""How far a number can be trusted."""

import enum


class Status(enum.StrEnum):
    CERTIFIED = "certified"  # bounds on the derivatives prove that nothing lies between the samples
    CONVERGED = "converged"  # two computations that share no samples agree; the note says what they could miss
    UNVERIFIED = "unverified"  # the value of a grid that the caller chose
    CLOSED = "closed"  # the gap is too narrow to be told from a touching
    UNRESOLVED = "unresolved"  # the work limit was reached

    def __repr__(self) -> str:
        return repr(self.value)
