"""Names for the array types used in annotations, and the rounding of a vector."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""An array that is real or complex, depending on the data."""

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = tuple[float, float, float]
ComplexVector: TypeAlias = tuple[complex, complex, complex]


def round_point(point: Reals, digits: int = 15) -> Vector:
    """Round a point's coordinates, so that a study file shows 45 mm and not 45.00000000000001."""
    x, y, z = (round(float(part), digits) + 0.0 for part in point)
    return x, y, z
