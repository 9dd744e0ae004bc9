"""A released address of a name that lives in `w3core.files`."""

from w3core.files import from_pythtb

__all__ = ["from_pythtb"]
