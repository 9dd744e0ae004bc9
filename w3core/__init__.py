"""The W3 invariant of unitary maps and of periodically driven 2D lattices."""

from w3core import models
from w3core._version import __version__
from w3core.errors import W3Error
from w3core.model.model import Model
from w3core.topology.invariants import invariants

__all__ = ["Model", "W3Error", "__version__", "invariants", "models"]
