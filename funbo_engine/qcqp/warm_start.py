"""What one solve hands on to the next, similar one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.linalg import Inverse


@dataclass(eq=False)
class Start:
    """The starting data for a solve. It affects only the speed, as every bound is proved anew."""

    directions: Array
    optima: tuple[Array, ...] = ()
    """The optima of the last few problems, oldest first. Their span extrapolates to the next."""
    multipliers: Reals | None = None
    factor: Inverse | None = None
    """The last proof's factor, as a preconditioner. Its user removes it here to free the memory."""

    @property
    def vectors(self) -> Array:
        return np.column_stack([self.directions, *self.optima])

    def mapped(self, carry: Callable[[Array], Array]) -> "Start":
        """The start for a problem in other unknowns, to which ``carry`` takes a vector."""
        return Start(carry(self.directions), tuple(map(carry, self.optima)), self.multipliers)
