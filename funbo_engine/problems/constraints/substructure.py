"""The currents that obey Ohm's law on a mesh's uncontrollable part, and the matrices on them.

Z is complex symmetric there. The factored matrix is Z/j = X − jR, so that its small imaginary part
keeps its precision. It is written in new unknowns: first the plain paths, then the free functions.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Reals
from funbo_engine.blas import subtract_product
from funbo_engine.linalg import lu_solve, multiply, on_blas_threads
from funbo_engine.monitor import Monitor
from funbo_engine.operators.model import Operators
from funbo_engine.qcqp.elimination import Substitution
from funbo_engine.qcqp.hermitian import Hermitian, Term, terms
from funbo_engine.schur import Elimination, RegroupedElimination, schur_complement, strip_edges

_ROWS_AT_ONCE = 32
"""So few rows stay in the processor's cache while they are put in order."""
_MOST_REGROUPED = 0.45
"""Where more than this share of the unknowns changes roles, a new elimination is quicker."""


class _Unknowns:
    """The new unknowns z. The current is ``change`` z."""

    def __init__(self, operators: Operators) -> None:
        from scipy.sparse import eye_array, vstack

        pivots, paths = operators.fixed_paths()
        self.count, self.has_bridges = len(pivots), paths.nnz > len(pivots)
        self.sequence: Indices = np.argsort(-_distances(operators)[pivots], kind="stable")
        """The order of the paths. Those near the antenna come last, where new roles cost least."""
        self.free: Indices = np.setdiff1d(np.arange(operators.size), pivots)
        self.order: Indices = np.concatenate([pivots[self.sequence], self.free])
        functions = eye_array(operators.size, format="csr")[self.free]
        self.change = vstack([paths[self.sequence], functions], format="csr").T

    def adder(self, *matrices: Any, weight: float = 1.0) -> Callable[[Reals, int], None]:
        """Return a function that adds a strip of real matrices to a target, given its start.

        Each matrix is dense, sparse, or None for zero.
        """
        dense = [matrix for matrix in matrices if isinstance(matrix, np.ndarray)]
        sparse = [self.sparse(m) for m in matrices if hasattr(m, "tocsr")]

        def add(target: Reals, start: int) -> None:
            def add_rows(first: int) -> None:
                rows = target[first : first + _ROWS_AT_ONCE]
                for matrix in dense:
                    rows += weight * self._rows(matrix, start + first, len(rows), start)

            pieces = range(0, len(target) if dense else 0, _ROWS_AT_ONCE)
            on_blas_threads(add_rows, pieces, len(self.order))
            for matrix in sparse:
                entries = matrix[start : start + len(target), start:].tocoo()
                target[entries.row, entries.col] += weight * entries.data

        return add

    def sparse(self, matrix: Any) -> Any:
        return (self.change.T @ matrix @ self.change).tocsr()

    def _rows(self, matrix: Reals, first: int, count: int, column: int) -> Reals:
        """Some rows of a dense matrix in the new unknowns, from ``column`` on."""
        rows = slice(first, first + count)
        if self.has_bridges:
            return np.asarray((self.change[:, rows].T @ matrix) @ self.change[:, column:])
        return np.asarray(matrix[self.order[rows]].take(self.order[column:], axis=1))


def _distances(operators: Operators) -> Reals:
    """The distance from each unknown to the box around the controllable metal.

    Solids count as far away.
    """
    distances, basis = np.full(operators.size, np.inf), operators.basis
    assert basis is not None
    places = basis.mesh.centroids[basis.triangles[:, 0]]
    if len(own := places[operators.controllable[: len(places)]]):
        nearest = np.clip(places, own.min(axis=0), own.max(axis=0))
        distances[: len(places)] = np.linalg.norm(places - nearest, axis=1)
    return distances


@dataclass(frozen=True, eq=False)
class Substructure:
    """The elimination of the fixed parts, which is kept from one problem to the next.

    The operators refer to it, so it holds no reference to them.
    """

    unknowns: _Unknowns
    elimination: Elimination
    base: "Substructure | None" = None
    """The substructure for other roles on which this elimination builds, if there is one."""
    reduced_terms: dict[int, tuple[Any, Term]] = field(default_factory=dict)
    totals: dict[str, Term] = field(default_factory=dict)
    """X and ωW with their materials, reduced as one matrix each."""

    @classmethod
    def of(cls, operators: Operators, monitor: Monitor) -> "Substructure":
        """Eliminate the fixed parts.

        Raises ``numpy.linalg.LinAlgError`` if the uncontrollable part of Z is singular.
        """
        unknowns = _Unknowns(operators)
        factor = np.ascontiguousarray(operators.radiation_factor @ unknowns.change)
        imaginary = np.ascontiguousarray(-1j * factor).view(float)
        add_reactance = unknowns.adder(operators.reactance, operators.surface_reactance)
        subtract_loss = unknowns.adder(operators.loss, weight=-1.0)

        def strips(start: int, stop: int) -> Array:
            strip = (factor[:, start:stop].T @ imaginary[:, 2 * start :]).view(complex)
            add_reactance(strip.real, start)
            subtract_loss(strip.imag, start)
            return np.asarray(strip)

        return cls(unknowns, schur_complement(operators.size, unknowns.count, strips, monitor))

    def regrouped(self, operators: Operators, monitor: Monitor) -> "Substructure | None":
        """The substructure for the same matrices with other roles.

        Returns None if a new elimination is quicker or safer.
        """
        base, own = self.base or self, _Unknowns(operators)
        other, changed = base.unknowns, len(np.setxor1d(own.free, base.unknowns.free))
        if own.has_bridges or other.has_bridges or not (len(own.free) and len(other.free)):
            return None
        if not changed:
            return base
        if changed > _MOST_REGROUPED * own.count:
            return None
        places = np.argsort(other.order)[own.order]
        try:
            elimination = RegroupedElimination(base.elimination, places, own.count, monitor)
        except np.linalg.LinAlgError:
            return None
        return Substructure(own, elimination, base)

    @property
    def nbytes(self) -> int:
        reduced = [*self.totals.values(), *(term for _, term in self.reduced_terms.values())]
        own = self.elimination.nbytes + sum(term.data.nbytes for term in reduced)
        return int(own + (0 if self.base is None else self.base.nbytes))

    def fixed_parts_current(self, voltages: Array) -> Complexes:
        """The current on the plain paths alone, given the voltage along each path."""
        sequence = self.unknowns.sequence
        currents = np.empty(voltages.shape, complex)
        currents[sequence] = -1j * self.elimination.solve(voltages[sequence])
        return currents

    def driven_current(self, operators: Operators, voltage: Array) -> Complexes:
        paths, free = operators.fixed_paths()[1], self.unknowns.free
        current = np.asarray(paths.T @ self.fixed_parts_current(paths @ voltage))
        if len(free):
            left = (voltage - operators.voltages(current))[free]
            current[:] = 0.0
            current[free] = -1j * lu_solve(self.elimination.complement(), left)
            current += paths.T @ self.fixed_parts_current(
                paths @ (voltage - operators.voltages(current))
            )
        return current


@dataclass(frozen=True, eq=False)
class OhmsLaw:
    """The rows of Z along the plain paths, which are never stored, and their elimination."""

    operators: Operators
    substructure: Substructure
    paths: Any
    monitor: Monitor

    def toarray(self) -> Complexes:
        return self.operators.impedance_along(self.paths)

    def __matmul__(self, currents: Array) -> Array:
        return np.asarray(self.paths @ self.operators.voltages(currents))

    @property
    def sizes(self) -> Reals:
        """The size of each path's own entry of Z, which is smaller than that of its whole row."""
        operators = self.operators
        resistances = (operators.radiation_factor**2).sum(axis=0)
        return np.asarray(self.paths @ np.hypot(resistances, operators.reactance.diagonal()))

    def substitution(self, offset: Array) -> Substitution:
        substructure, unknowns = self.substructure, self.substructure.unknowns
        origin = np.zeros(self.operators.size, complex)
        if offset.any():
            origin = self.paths.T @ substructure.fixed_parts_current(-offset)
        return _Substitution(
            unknowns.free,
            unknowns.order[: unknowns.count],
            substructure.elimination.coupling(self.monitor),
            origin,
            substructure.reduced_terms,
            law=self,
        )


@dataclass(frozen=True, eq=False)
class _Substitution(Substitution):
    law: OhmsLaw = field(kw_only=True)

    def direction(self, y: Array) -> Array:
        change = self.law.substructure.unknowns.change
        return np.asarray(change @ np.concatenate([multiply(self.coupling, y), y]))

    def columns(self, rows: Array) -> Array:
        changed, count = rows @ self.law.substructure.unknowns.change, len(self.pivots)
        return np.asarray(changed[:, count:] + multiply(changed[:, :count], self.coupling))

    def reduced(self, matrix: Any) -> Array:
        return self._projected(matrix)

    def matrix(self, matrix: Hermitian) -> Hermitian:
        operators, parts, totals = self.law.operators, list(terms(matrix)), []
        for name, vacuum, material in (
            ("reactance", operators.reactance, operators.surface_reactance),
            ("stored", operators.stored, operators.surface_stored),
        ):
            own = [part for part in parts if part[1].data is vacuum][:1]
            if own and material is not None:
                own += [p for p in parts if p[1].data is material and p[0] == own[0][0]][:1]
            if len(own) == (1 if material is None else 2):
                parts = [part for part in parts if part not in own]
                totals.append((own[0][0], self._total(name, vacuum, material)))
        return Hermitian(len(self.free), (*totals, *((w, self._term(t)) for w, t in parts)))

    def _total(self, name: str, *matrices: Any) -> Term:
        substructure = self.law.substructure
        if name not in substructure.totals:
            # The complement is Tᴴ(X − jR)T and is symmetric, so its real part is TᴴXT.
            substructure.totals[name] = Term(
                substructure.elimination.complement().real.copy()
                if name == "reactance"
                else self._projected(*matrices)
            )
        return substructure.totals[name]

    def _cancels(self, term: Term) -> bool:
        # Ohm's law on a part of the metal cannot make the reactance of the rest vanish.
        return term.data is not self.law.operators.reactance and super()._cancels(term)

    def _projected(self, *matrices: Any) -> Array:
        """Project a sum of matrices onto the free functions.

        With H as the upper half of the sum, the result is TᴴHT plus its adjoint.
        """
        unknowns, coupling, count = self.law.substructure.unknowns, self.coupling, len(self.pivots)
        is_dense, size = isinstance(matrices[0], np.ndarray), len(self.free)
        sparse = None if is_dense else unknowns.sparse(matrices[0])
        add, half = unknowns.adder(*matrices), np.zeros((size, size), complex)
        for start, stop in strip_edges(0, count):
            self.law.monitor.check()
            if sparse is None:
                add(strip := np.zeros((stop - start, count + size - start)), start)
                strip[:, : stop - start] /= 2
                rows = multiply(strip[:, : count - start], coupling[start:])
                rows.real += strip[:, count - start :]
            elif (own := sparse[start:stop]).nnz:
                rows = multiply(own[:, :count] / 2, coupling) + own[:, count:].toarray()
            else:
                continue
            subtract_product(half.T, rows.T, -coupling[start:stop].conj().T, transpose=True)
        half += half.conj().T
        add(half.real, count)
        return half
