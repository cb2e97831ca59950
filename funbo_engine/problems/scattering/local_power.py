"""Tightening a scattering bound: conj(Iᵢ)·(ZI − V)ᵢ = 0 on every controllable basis function.

Any design cut from the mesh obeys this: a function either carries no current or meets Ohm's law.
On a junction's edge only the sum holds, since two sheets can stay joined while a third is cut off.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Complexes, Indices, Reals
from funbo_engine.linalg import lu_solve
from funbo_engine.notes import Note, caution
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.verification.findings import Finding, grade_error
from funbo_engine.qcqp import Form, Problem
from funbo_engine.qcqp.elimination import affine_residual, eliminate
from funbo_engine.qcqp.hermitian import wrap
from funbo_engine.qcqp.solvers.bilinear import Bilinear, DualResult
from funbo_engine.qcqp.solvers.low_rank_newton import maximize_dual
from funbo_engine.qcqp.status import meets

MOST_SEPARATE = 1000
"""With more controllable basis functions than this, power is conserved on clusters of them."""
CLUSTERS = 256
_SHARES_KEPT = (1.0, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.0)


@dataclass(frozen=True, eq=False)
class LocalBound:
    dual: DualResult
    design: Complexes | None
    """The current on the best design that was found and that meets the nulls."""
    warnings: tuple[Note, ...]


def local_bound(
    context: ProblemContext, problem: Problem, overall: Reals | None, scale: float, ceiling: float
) -> LocalBound:
    """Bound ``problem``'s objective under its affine rows. Above ``ceiling`` it is infeasible.

    ``overall`` are the optimal multipliers of the real and the reactive power in the whole region.
    """
    from scipy.sparse import csr_array

    operators, objective = context.operators, problem.objective
    free, impedance = np.flatnonzero(operators.controllable), operators.impedance()
    currents = _admissible_currents(problem, operators.size)
    # Without affine rows they are the identity, and dense products with that would be wasted.
    factor = currents if problem.affine else csr_array(currents)
    matrix = np.zeros((currents.shape[1],) * 2, complex)
    if objective.matrix is not None:
        matrix += factor.conj().T @ (objective.matrix @ currents)
    if objective.vector is not None:
        linear = currents.conj().T @ objective.vector / 2
        matrix[:, -1] += linear
        matrix[-1] += linear.conj()
    context.monitor.check()
    fields = np.ascontiguousarray(impedance[free] @ factor)
    fields[:, -1] -= context.excitation[free]
    groups, warnings = _groups(context), []
    if len(free) > MOST_SEPARATE:
        warnings.append(
            caution(
                "loose-bound",
                f"There are more than {MOST_SEPARATE:,} controllable basis functions, so power is "
                f"conserved on {groups.max() + 1} clusters of the {len(free):,} functions. The "
                "bound holds, but it may be looser than if power were conserved on each function.",
            )
        )
    bilinear = Bilinear(matrix, csr_array(currents[free]), fields, groups)
    start = None if overall is None else complex(-overall[0], overall[1])
    dual = maximize_dual(bilinear, start, scale, ceiling, context.monitor)
    if dual.best.proved > ceiling:
        return LocalBound(dual, None, tuple(warnings))
    if not dual.converged:
        warnings.append(
            caution(
                "loose-bound",
                "The search stopped early. The bound holds, but a tighter one may exist.",
            )
        )
    designs = [
        current
        for current in _designs(context, impedance, currents @ dual.best.x)
        if meets(affine_residual(rows, current) for rows in problem.affine)
    ]
    return LocalBound(dual, min(designs, key=objective, default=None), tuple(warnings))


def named_multipliers(multipliers: Complexes) -> dict[str, float]:
    """Split each group's complex multiplier into the two real ones that a proof stores."""
    return {
        f"{part} power {number}": float(value)
        for part, values in (("real", -multipliers.real), ("reactive", multipliers.imag))
        for number, value in enumerate(values, start=1)
    }


def as_one_constraint(
    context: ProblemContext, problem: Problem, multipliers: Mapping[str, float]
) -> tuple[Problem, Mapping[str, float]]:
    """A problem with two constraints, and multipliers that give it the same Lagrangian.

    Every design obeys any weighted sum of the local balances, Re Iᴴ D (ZI − V) = 0. The balance of
    real power over the whole region stays beside that sum, since it is the definite constraint.
    """
    groups, balance = _groups(context), problem.equalities[0]
    names = list(named_multipliers(np.zeros(groups.max() + 1, complex)))
    values = np.array([multipliers.get(name, np.nan) for name in names])
    if len(names) != len(multipliers) or not np.isfinite(values).all():
        return problem, multipliers  # The verifier then finds that they prove nothing.
    real, reactive = values.reshape(2, -1)
    weights = np.zeros(context.operators.size, complex)
    weights[context.operators.controllable] = (1j * reactive - real)[groups]
    half = weights[:, None] / 2 * context.operators.impedance()
    share = float(np.abs(real).mean())
    rest = Form(
        wrap(half + half.conj().T) - share * balance.matrix,
        -weights * context.excitation - share * balance.vector,
        name="local power",
    )
    return replace(problem, equalities=[balance, rest]), {balance.name: -share, rest.name: -1.0}


def check_local_balance(context: ProblemContext, current: Complexes) -> Finding:
    """Whether ``current`` conserves power on each group of controllable basis functions."""
    free, groups = np.flatnonzero(context.operators.controllable), _groups(context)
    rows, voltage = context.operators.impedance(free), context.excitation[free]
    powers = np.zeros(groups.max() + 1, complex)
    np.add.at(powers, groups, current[free].conj() * (rows @ current - voltage))
    terms = np.abs(current[free]) * (np.abs(rows) @ np.abs(current) + np.abs(voltage))
    sizes = np.bincount(groups, terms)
    error = float((np.abs(powers) / np.where(sizes > 0, sizes, 1.0)).max())
    reason = f"The current violates it by {error:.1e}."
    return grade_error("the balance of power on each basis function", error, 0.0, reason)


def _groups(context: ProblemContext) -> Indices:
    """For each controllable basis function, the group over which power is conserved."""
    operators = context.operators
    free, edges = np.flatnonzero(operators.controllable), np.arange(operators.size)
    for chain in operators.junctions.chains:
        edges[chain] = chain[0]
    _, leaders, groups = np.unique(edges[free], return_index=True, return_inverse=True)
    if len(free) > MOST_SEPARATE:
        return np.asarray(_clusters(_places(context)[free[leaders]], CLUSTERS)[groups])
    return groups


def _admissible_currents(problem: Problem, size: int) -> Complexes:
    """The matrix [T t], such that the currents T y + t are those that meet the affine rows."""
    chain = eliminate(problem.affine, size)
    assert chain is not None, "the global bound has already found the rows consistent"
    count = len(chain[-1].free) if chain else size
    currents = np.eye(count, count + 1, dtype=complex)
    for step in reversed(chain):
        currents = step.direction(currents)
        currents[:, -1] += step.origin
    return currents


def _places(context: ProblemContext) -> Reals:
    """The position of each basis function. Without a mesh, its number stands for its position."""
    basis = context.operators.basis
    if basis is None:
        return np.arange(context.operators.size, dtype=float)[:, None]
    return np.asarray(basis.mesh.centroids[basis.triangles].mean(axis=1))


def _clusters(places: Reals, count: int) -> Indices:
    """Form compact groups of similar size, by halving the largest group across its longest side."""
    labels = np.zeros(len(places), np.int64)
    for label in range(1, min(count, len(places))):
        members = np.flatnonzero(labels == np.bincount(labels).argmax())
        along = places[members, np.ptp(places[members], axis=0).argmax()]
        labels[members[np.argsort(along, kind="stable")[len(members) // 2 :]]] = label
    return labels


def _designs(
    context: ProblemContext, impedance: Complexes, relaxed: Complexes
) -> Iterator[Complexes]:
    """The currents of designs that keep the functions on which ``relaxed`` best obeys Ohm's law."""
    from scipy.sparse import eye_array, vstack

    voltage, operators = context.excitation, context.operators
    pivots, paths = operators.fixed_paths()
    free = np.setdiff1d(np.arange(operators.size), pivots)
    unmet = np.abs(impedance @ relaxed - voltage)[free]
    carried = np.abs(impedance.diagonal() * relaxed)[free]
    openness = np.arctan2(unmet, carried)
    ranked = free[np.argsort(openness, kind="stable")]
    functions = vstack([paths, eye_array(operators.size, format="csr")[ranked]], format="csr")
    counts = {round(share * len(free)) for share in _SHARES_KEPT}
    for count in sorted(counts | {int((unmet < carried).sum())}):
        context.monitor.check()
        kept, current = functions[: len(pivots) + count], np.zeros(len(voltage), complex)
        if kept.nnz:
            current += kept.T @ lu_solve(kept @ impedance @ kept.T, kept @ voltage)
        yield current
