"""The operators of one structure at one frequency: all that a bound needs to know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Vector
from funbo_engine.linalg import multiply
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.spaces.junctions import Junctions
from funbo_engine.operators.spaces.rwg import Basis

if TYPE_CHECKING:
    from funbo_engine.operators.solids.condensation import CondensedAssembler


@dataclass(frozen=True, eq=False, kw_only=True)
class Operators:
    """Z = SᴴS + ``loss`` + j(``reactance`` + ``surface_reactance``). Matrices are N × N, in Ω.

    The surface matrices hold the materials, those of solids too. They may be sparse, and None
    stands for zero.
    """

    radiation_factor: Array
    """(r, N): the factor S of the radiation matrix, with R₀ = SᴴS."""
    reactance: Array
    stored: Array | None
    """ωW of the fields in vacuum; None if it was not supplied."""
    loss: Any = None
    surface_reactance: Any = None
    surface_stored: Any = None
    controllable: Mask
    junctions: Junctions = field(default_factory=Junctions)
    far_field: Callable[[Vector], Array] | None = None
    """The θ and φ rows (2, N) of F in a direction, or the one row that a user supplied."""
    excitation: Complexes | None = None
    ka: float | None = None
    discretization: Discretization | None = None
    """The basis and its environment, or None for supplied operators."""
    others: Mapping[str, Array] = field(default_factory=dict)
    """The user's further arrays, by name."""
    metal_loss: Any = None
    """The metal's part of ``loss``. None unless there are solids."""
    condensed: "CondensedAssembler | None" = None
    """The elimination of the solids' bound charge, if that is not among the unknowns.

    The solids' energy is then part of ``reactance`` and ``stored``, and this object restores the
    charge of a current.
    """
    why_no_energy: str = ""
    """The reason why ``stored`` is None, if a material makes the stored energy meaningless."""
    elimination_cache: dict[bytes, Any] | None = None
    """A cache in which problems keep their elimination. It needs a symmetric Z, as on a mesh."""

    @property
    def size(self) -> int:
        return len(self.reactance)

    @property
    def basis(self) -> Basis | None:
        return None if self.discretization is None else self.discretization.basis

    def fixed_paths(self) -> tuple[Indices, Any]:
        """The currents that flow on uncontrollable metal alone, and so must obey Ohm's law.

        Return one unknown that belongs to each, and a sparse (U, N) matrix whose rows are the
        currents.
        """
        from scipy.sparse import csr_array

        fixed, bridges = np.flatnonzero(~self.controllable), self.junctions.bridges
        starts = np.cumsum([0, *[1] * len(fixed), *map(len, bridges)])
        members = np.concatenate([fixed, *bridges])
        paths = csr_array((np.ones(len(members)), members, starts), (len(starts) - 1, self.size))
        return members[starts[:-1]], paths

    def impedance_along(self, paths: Any) -> Complexes:
        """``paths`` Z, for a sparse matrix that touches few of its rows."""
        if paths.nnz == paths.shape[0]:
            return self.impedance(paths.indices)
        used = np.unique(paths.indices)
        return np.asarray(paths[:, used] @ self.impedance(used))

    @property
    def has_fixed_unknowns(self) -> bool:
        return bool(self.junctions.bridges) or not self.controllable.all()

    def voltages(self, currents: Array) -> Complexes:
        """Z times (N,) or (N, k) currents."""
        factor = self.radiation_factor
        result = multiply(factor.conj().T, multiply(factor, currents)).astype(complex)
        for weight, matrix in ((1j, self.reactance), (1j, self.surface_reactance), (1, self.loss)):
            if matrix is not None:
                result += weight * multiply(matrix, currents)
        return result

    def impedance(self, rows: Indices | slice = slice(None)) -> Complexes:
        """Rows of Z, by default all."""
        factor = self.radiation_factor
        result = 1j * self.reactance[rows]
        result += factor[:, rows].conj().T @ factor
        for weight, matrix in ((1.0, self.loss), (1j, self.surface_reactance)):
            if isinstance(matrix, np.ndarray) and matrix.dtype.kind == "f":
                part = result.real if weight == 1 else result.imag
                part += matrix[rows]
            elif isinstance(matrix, np.ndarray):
                result += weight * matrix[rows]
            elif matrix is not None:
                entries = matrix[rows].tocoo()
                np.add.at(result, (entries.row, entries.col), weight * entries.data)
        return np.asarray(result)
