"""How far a number can be trusted."""

import enum


class Status(enum.StrEnum):
    """How far the number of a gap or a map can be trusted. Each member equals its name in lower case.

    Attributes
    ----------
    CERTIFIED
        Bounds on the derivatives prove that nothing lies between the samples.
    CONVERGED
        Two computations that share no samples agree. The note says what they could miss. For a finite
        sample, the winding of det r has passed its tests.
    UNVERIFIED
        The number is the value of a grid that the caller chose.
    CLOSED
        The gap is narrower than 10⁻⁶/T, and has no number.
    UNRESOLVED
        There is no number, and the note says why. Usually the work limit was reached.

    Examples
    --------
    >>> import w3core as w3
    >>> status = w3.gap_at(w3.models.graphene(), 0).status
    >>> status is w3.Status.CERTIFIED, status == "certified"
    (True, True)
    """

    CERTIFIED = "certified"
    CONVERGED = "converged"
    UNVERIFIED = "unverified"
    CLOSED = "closed"
    UNRESOLVED = "unresolved"

    def __repr__(self) -> str:
        return repr(self.value)
