"""How much an answer depends on each part of its current's energy. It steers automatic meshing."""

import math

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.problems.constraints.uncontrollable import split_off
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.qcqp import Form, Hermitian, Problem, Solution
from funbo_engine.qcqp.hermitian import terms
from funbo_engine.qcqp.problem import validate_problem


def driven_weights(context: ProblemContext, current: Complexes) -> ErrorWeights:
    """The error weights of a current that obeys ZI = V, for which every part of Z matters."""
    power = max(Form(context.radiation + context.loss)(current), 1e-300)
    reactive = abs(Form(context.reactance)(current))
    energy = max((Form(_stored(context))(current) + reactive) / 2, power)
    if context.wave is not None:
        # The current goes as 1/Z, so near a sharp resonance a small error in X matters much.
        energy = math.hypot(power, reactive)
    return ErrorWeights(1 / energy, 1 / energy, 1 / power)


def dual_weights(
    context: ProblemContext, problem: Problem, solution: Solution, current: Complexes
) -> ErrorWeights | None:
    """The error weights of an optimal current, or None on a mesh that is set by hand.

    ``current`` is a multiple of the optimum. By duality, a change of a matrix moves the optimum by
    its weight in the Lagrangian.
    """
    meshed = context.operators.discretization
    if meshed is None or meshed.automatic is None or solution.multipliers is None:
        return None
    assert solution.x is not None and solution.bound is not None
    lagrangian = validate_problem(problem).lagrangian(solution.multipliers)
    weights = {term: weight for weight, term in terms(lagrangian.matrix)}
    gradient = lagrangian.matrix @ solution.x
    if lagrangian.vector is not None:
        gradient = gradient + lagrangian.vector / 2
    adjoint = _adjoint(context, problem, gradient)
    stored, reactance, loss = (
        next((weights.get(term, 0.0) for _, term in terms(matrix)), 0.0)
        for matrix in (_stored(context), context.vacuum_reactance, context.loss)
    )
    size = float(np.linalg.norm(solution.x) / (np.linalg.norm(current) or 1.0)) ** 2
    if adjoint is not None and (solids := context.operators.condensed) is not None:
        adjoint = solids.adjoint_with_charges(adjoint, solution.x, stored - reactance, loss)
    scale = size / max(abs(solution.bound), problem.negligible or 0.0, 1e-300)
    return ErrorWeights(
        scale * abs(stored - reactance),
        scale * abs(stored + reactance),
        scale * abs(loss),
        None if adjoint is None else 2 * scale / size**0.5 * adjoint,
    )


def _stored(context: ProblemContext) -> Hermitian:
    """The matrix ωW, or zero if a material makes the stored energy undefined."""
    return Hermitian(context.operators.size) if context.operators.why_no_energy else context.stored


def _adjoint(context: ProblemContext, problem: Problem, gradient: Complexes) -> Complexes | None:
    """The multipliers of Maxwell's equations on the uncontrollable metal, as a current there."""
    if not context.operators.has_fixed_unknowns:
        return None
    plain, *nulls = problem.affine
    forces = np.column_stack([gradient, *(block.rows.conj().T for block in nulls)])
    responses, left = (part.conj().T for part in split_off(plain, forces.conj().T))
    of_nulls = np.linalg.lstsq(left[:, 1:], -left[:, 0], rcond=None)[0]
    return np.asarray(context.operators.fixed_paths()[1].T @ (responses @ np.append(1, of_nulls)))
