"""Array type names shared by the package."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The element types are for the reader: NumPy's own stubs lose them in ordinary arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = Any  # the stubs type `mask.any(axis=1)` as a scalar or an array
