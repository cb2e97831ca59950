"""The operators of one structure at one frequency: all that a bound needs to know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Vector

if TYPE_CHECKING:
    from funbo_engine.operators.basis import Basis


@dataclass(frozen=True, eq=False, kw_only=True)
class Operators:
    """Z = SᴴS + ``loss`` + j(``reactance`` + ``surface_reactance``). Matrices are N × N, in Ω.

    The surface matrices may be sparse, and None stands for zero.
    """

    radiation_factor: Array
    """S, (r, N), with R₀ = SᴴS."""
    reactance: Array
    stored: Array | None
    """ωW of the fields in vacuum; None if it was not supplied."""
    loss: Any = None
    surface_reactance: Any = None
    surface_stored: Any = None
    controllable: Mask
    far_field: Callable[[Vector], Array] | None = None
    """The θ and φ rows (2, N) of F in a direction, or the one row that a user supplied."""
    excitation: Complexes | None = None
    ka: float | None = None
    basis: "Basis | None" = None
    others: Mapping[str, Array] = field(default_factory=dict)
    """The user's further arrays, by name."""

    @property
    def size(self) -> int:
        return len(self.reactance)

    def impedance(self, rows: Indices | slice = slice(None)) -> Complexes:
        """Rows of Z, by default all."""
        factor = self.radiation_factor
        result = 1j * self.reactance[rows]
        result += factor[:, rows].conj().T @ factor
        for weight, matrix in ((1.0, self.loss), (1j, self.surface_reactance)):
            if isinstance(matrix, np.ndarray):
                result += weight * matrix[rows]
            elif matrix is not None:
                entries = matrix[rows].tocoo()
                np.add.at(result, (entries.row, entries.col), weight * entries.data)
        return np.asarray(result)
