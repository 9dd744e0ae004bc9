"""Short names for array types."""

from typing import Any

from numpy.typing import NDArray

# The names tell the reader what an array holds. NumPy's stubs lose the dtype in most
# arithmetic, so the checker is told only that they are arrays.
Reals = NDArray[Any]
Complexes = NDArray[Any]
Integers = NDArray[Any]
Flags = NDArray[Any]
