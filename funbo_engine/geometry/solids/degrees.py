"""Which polynomials carry the smooth current inside a solid."""

import math
from functools import lru_cache

import numpy as np

from funbo_engine.arrays import Indices, Reals

Degrees = tuple[int, int, int]

LOWEST_DEGREE, HIGHEST_DEGREE = 2, 80
MOST_POLYNOMIALS = 4000
"""The limit for one solid. It suffices for a ball about five wavelengths (in its
material) across.
"""


def degrees_for(extents: Reals, wavenumber: float) -> Degrees:
    """Along each side of a box, the degree that resolves a wave of this wavenumber."""
    phases = np.minimum(wavenumber * extents / 2, 1e6)
    x, y, z = (max(math.floor(p + 1.5 * p ** (1 / 3) + 2), LOWEST_DEGREE) for p in phases)
    return x, y, z


@lru_cache(64)
def graded_orders(degrees: Degrees) -> tuple[Indices, Reals]:
    """The orders (n, 3) of the products of Legendre polynomials that are used, and their grades.

    A grade runs from 0 for the constant to about 1. With equal degrees it is proportional to the
    total order, so that no direction is preferred.
    """
    orders = np.indices([degree + 1 for degree in degrees]).reshape(3, -1).T
    grades = (orders / np.add(degrees, 0.5)).sum(axis=1).round(9)
    used = np.flatnonzero(grades <= 1)
    used = used[np.argsort(grades[used], kind="stable")]
    return orders[used], grades[used]


def polynomial_count(degrees: Degrees) -> int:
    """Count the polynomial fields without divergence.

    Two components of such a field are free, and they determine most of the third.
    """
    orders, _ = graded_orders(degrees)
    return 2 * len(orders) + int((orders[:, 2] == 0).sum())


def is_within_limits(degrees: Degrees) -> bool:
    in_range = min(degrees) >= LOWEST_DEGREE and max(degrees) <= HIGHEST_DEGREE
    return in_range and polynomial_count(degrees) <= MOST_POLYNOMIALS
