"""The flow chart: remove affine constraints, centre, choose a solver, undo the transformations."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.linalg import Inverse
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.qcqp.elimination import Substitution, affine_residual, eliminate, shift_origin
from funbo_engine.qcqp.hermitian import Hermitian, factor, terms
from funbo_engine.qcqp.problem import (
    NotDefiniteError,
    Problem,
    Program,
    describe,
    extent,
    validate_problem,
)
from funbo_engine.qcqp.solution import Iteration, Solution, SolverError
from funbo_engine.qcqp.solvers.davidson import Outcome, Search
from funbo_engine.qcqp.solvers.subspace import Subspace
from funbo_engine.qcqp.solvers.woodbury import Woodbury
from funbo_engine.qcqp.status import meets, status_of
from funbo_engine.qcqp.tolerances import (
    NEGLIGIBLE_SHARE,
    ROUNDED_SHARE,
    ROUNDING,
    SINGLE_POINT,
    TOLERANCE,
)
from funbo_engine.qcqp.warm_start import Start

_OPTIMA_KEPT = 4


def solve(
    problem: Problem, *, start: Solution | None = None, cancel: Callable[[], bool] | None = None
) -> Solution:
    """Find the best lower bound that the dual of ``problem`` gives, and a point that reaches it.

    The bound is the maximum over μ of g(μ) = min over x of f₀(x) − Σ μᵢ fᵢ(x), where x meets the
    affine rows and μᵢ ≤ 0 for each inequality. Every g(μ) is a lower bound on the objective.

    Parameters
    ----------
    problem : Problem
        With n unknowns and m constraints, in any consistent units.
    start : Solution, optional
        The solution of a similar problem with n unknowns. It changes only the speed.
    cancel : callable, optional
        Called without arguments between steps. The search stops when it returns true.

    Returns
    -------
    Solution
        Its ``multipliers`` and ``x`` can be given to ``verify``.

    Raises
    ------
    InputError
        If a matrix or vector has the wrong shape, is not finite, or is not Hermitian.
    NotDefiniteError
        If the definite constraint's matrix is not positive definite where the rows are met.
    SolverError
        If rounding leaves no bound that can be proved.
    Cancelled
        If ``cancel`` returned true.

    References
    ----------
    The route follows the flow chart of Liska, Jelinek and Capek (2021), cited in
    docs/reference/qcqp.md.
    """
    seeds = None if start is None or start.basis is None else Start(start.basis)
    return Session(seeds).solve(problem, Monitor(cancel=cancel))


def plan(problem: Problem) -> tuple[str, ...]:
    """The route that ``solve`` takes through the flow chart."""
    return Session()._prepare(problem, any_tie=True).route


@dataclass(frozen=True, eq=False)
class _Prepared:
    stated: Program
    route: tuple[str, ...]
    reduced: Program | None = None
    """The program without its affine constraints, or None if they conflict."""
    centred: Program | None = None
    centre: Array | None = None


class Session:
    """Solves a family of problems with the same affine constraints and the same large matrices.

    The elimination, the factor and the basis are made once and shared. A matrix that ``vouched``
    accepts is taken to be positive definite, and is not factored if ``start`` has a factor.
    """

    def __init__(
        self, start: Start | None = None, vouched: Callable[[Hermitian], bool] = lambda _: False
    ) -> None:
        self._start, self._vouched = start, vouched
        self._lends_factor = False
        self._chain: list[Substitution] | None = None
        self._fixed: Array | None = None
        self._last_resort: Hermitian | None = None
        self._definite: tuple[Hermitian, Inverse] | None = None
        self._search: Search | None = None

    def _prepare(self, problem: Problem, any_tie: bool) -> _Prepared:
        stated = validate_problem(problem)
        if self._fixed is None:
            self._chain = eliminate(problem.affine, stated.size, stated.units)
            # A fixed pseudo-random row settles ties, and the free phase, the same way every time.
            self._fixed = np.random.default_rng(1).standard_normal(stated.size)
            self._last_resort = Hermitian.gram(self._fixed)
        route: tuple[str, ...] = ("remove-affine",) if problem.affine else ()
        if self._chain is None or self._last_resort is None:
            return _Prepared(stated, route)
        preferences = () if any_tie else (*stated.preferences, self._last_resort)
        reduced = replace(stated, preferences=preferences)
        for substitution in self._chain:
            reduced = substitution.program(reduced)
        centre, centred = np.zeros(reduced.size), reduced
        if reduced.size and (vector := reduced.ellipsoid.vector) is not None:
            centre = -self._factor(reduced).solve(vector) / 2
            objective, *constraints = (shift_origin(form, centre) for form in reduced.forms)
            if np.count_nonzero(reduced.definite) == 1:
                first = int(np.flatnonzero(reduced.definite)[0])
                constraints[first] = replace(constraints[first], vector=None)
            centred = replace(reduced, objective=objective, constraints=tuple(constraints))
        route = (*route, "centre", _solver_for(centred), "undo")
        return _Prepared(stated, route, reduced, centred, centre)

    def solve(
        self, problem: Problem, monitor: Monitor = SILENT, prove: bool = True, any_tie: bool = False
    ) -> Solution:
        """Solve one problem of the family.

        Without ``prove``, the point is optimal only within the basis, and there is no bound. With
        ``any_tie``, no time is spent on choosing among equally good points.

        With ``any_tie`` no time is spent on choosing among equally good points.
        """
        prepared = self._prepare(problem, any_tie)
        outcome = self._run_solver(prepared, monitor, prove)
        if outcome.infeasible or outcome.x is None:
            return Solution(
                status=status_of(infeasible=True),
                route=prepared.route,
                multipliers=outcome.multipliers,
                history=tuple(outcome.history),
            )
        x = self._lift(outcome.x).astype(complex)
        basis = None if outcome.basis is None else self._direction(outcome.basis)
        if prepared.stated.homogeneous and all(a.offset is None for a in problem.affine):
            x = self._phased(x)
        return _judged(problem, prepared, replace(outcome, x=x, basis=basis))

    def start_after(self, solution: Solution) -> Start | None:
        """What a similar problem can start from, after this session found ``solution``."""
        if solution.basis is None or solution.x is None:
            return None
        earlier = () if self._start is None else self._start.optima
        proof = self._search.space.factor if self._search and self._lends_factor else None
        optima = (*earlier, solution.x)[-_OPTIMA_KEPT:]
        return Start(solution.basis, optima, solution.multipliers, proof)

    def _phased(self, x: Array) -> Array:
        """Choose the common phase that makes ``x`` most nearly real, with a repeatable sign."""
        x = x * np.exp(-0.5j * np.angle(x @ x))
        return -x if np.vdot(x, self._fixed).real < 0 else x

    def _factor(self, program: Program) -> Inverse:
        matrix = program.ellipsoid.matrix
        if self._definite is None or terms(self._definite[0]) != terms(matrix):
            # Without linear terms it only preconditions the search.
            quick = Woodbury.attempt(matrix) if program.homogeneous else None
            if (found := quick or factor(matrix)) is None:
                name = describe(program.constraints[0], "B1")
                if program.definite[1:].any():
                    name = "the sum of constraints that `definite` gives"
                raise NotDefiniteError(
                    f"{name} is not positive definite. The first constraint keeps the problem "
                    "bounded, so put one with a positive definite matrix first."
                )
            self._definite = matrix, found
        return self._definite[1]

    def _run_solver(self, prepared: _Prepared, monitor: Monitor, prove: bool) -> Outcome:
        reduced, centred, centre = prepared.reduced, prepared.centred, prepared.centre
        if reduced is None or centred is None or centre is None:
            return Outcome(infeasible=True)
        if reduced.size and self._search is None and not self._resume(prepared):
            self._factor(reduced)
        squared_radius = -centred.ellipsoid.constant
        rounding = SINGLE_POINT * abs(reduced.ellipsoid.constant)
        if not reduced.size or abs(squared_radius) <= rounding:
            return _single_point(prepared.stated, reduced, centre, self._lift(centre))
        if squared_radius < 0:
            return Outcome(infeasible=True, multipliers=-reduced.definite)
        if "linear-one" in prepared.route:
            outcome = _linear_with_one_constraint(centred, self._factor(centred))
        elif centred.homogeneous:
            outcome = self._searcher(centred, centre).solve(centred, monitor, prove)
        else:
            # The dual is the same about any origin, and the centre can lie so far from the
            # optimum that working about it would cancel most digits. It only seeds the basis.
            return self._searcher(reduced, centre).solve(reduced, monitor, prove)
        if outcome.x is not None:
            outcome.x = outcome.x + centre
        return outcome

    def _lift(self, y: Array) -> Array:
        for substitution in reversed(self._chain or ()):
            y = substitution.direction(y) + substitution.origin
        return y

    def _direction(self, y: Array) -> Array:
        for substitution in reversed(self._chain or ()):
            y = substitution.direction(y)
        return y

    def _resume(self, prepared: _Prepared) -> bool:
        """Begin the search with the last problem's factor, if this one needs none of its own."""
        start, program = self._start, prepared.reduced
        if start is not None and len(start.directions) != prepared.stated.size:
            start = self._start = None
        if start is None or program is None:
            return False
        lent, start.factor = start.factor, None
        self._lends_factor = program.homogeneous and self._vouched(prepared.stated.ellipsoid.matrix)
        if not self._lends_factor or lent is None or lent.size != program.size:
            return False
        if start.multipliers is None or len(start.multipliers) != len(program.constraints):
            return False
        self._begin(Subspace(program, program.lagrangian(start.multipliers).matrix, lent), [])
        return True

    def _begin(self, space: Subspace, seeds: list[Array]) -> Search:
        start = self._start and self._start.mapped(self._free_part)
        space.extend(np.column_stack(seeds if start is None else [*seeds, start.vectors]))
        self._search = Search(space)
        if start is not None and start.optima and start.multipliers is not None:
            self._search.last = space.coordinates(start.optima[-1]), start.multipliers
        return self._search

    def _free_part(self, x: Array) -> Array:
        for substitution in self._chain or ():
            x = x[substitution.free]
        return x

    def _searcher(self, program: Program, centre: Array) -> Search:
        if self._search is not None:
            return self._search
        space = Subspace(program, program.ellipsoid.matrix, self._factor(program))
        self._definite = None  # Lets the factor's memory go once the search replaces it.
        return self._begin(space, [space.seeds(program, space.factor.solve), centre])


def _solver_for(centred: Program) -> str:
    one = len(centred.constraints) == 1
    if centred.homogeneous:
        return "quadratic-one" if one else "quadratic-many"
    return "linear-one" if one and not terms(centred.objective.matrix) else "general"


def _linear_with_one_constraint(program: Program, proof: Inverse) -> Outcome:
    """Minimize Re xᴴa on the ellipsoid xᴴBx = r². The minimum lies along −B⁻¹a."""
    objective, radius = program.objective, np.sqrt(-program.ellipsoid.constant)
    response = proof.solve(objective.vector)
    length = np.sqrt(np.vdot(objective.vector, response).real)
    bound = float(objective.constant - radius * length * (1 + ROUNDING))
    negligible = (
        NEGLIGIBLE_SHARE * radius * length if program.negligible is None else program.negligible
    )
    return Outcome(
        bound=bound,
        multipliers=-program.definite * length / (2 * radius),
        x=-radius / length * response,
        scales=np.array([2 * abs(program.constraints[0].constant)]),
        floor=negligible,
        history=[Iteration(bound, bound, 1)],
    )


def _single_point(stated: Program, reduced: Program, y: Array, x: Array) -> Outcome:
    """Handle a problem in which only one x is possible: it is the answer, or there is none."""
    scales = np.array(
        [
            np.linalg.norm(x) * np.linalg.norm(form.matrix @ x)
            + abs(form.constant)
            + ROUNDED_SHARE * extent(form, stated.sizes_at(x))
            for form in stated.constraints
        ]
    )
    if not meets(_violations(stated, x, scales)):
        return Outcome(infeasible=True)
    floor = reduced.negligible or ROUNDED_SHARE * extent(stated.objective, stated.sizes_at(x))
    return Outcome(bound=stated.objective(x), x=y, scales=scales, floor=floor)


def _violations(program: Program, x: Array, scales: Array) -> list[float]:
    values = np.array([form(x) for form in program.constraints])
    values[program.equalities :] = np.maximum(values[program.equalities :], 0.0)
    return [float(v) for v in np.abs(values) / np.maximum(scales, 1e-300)]


def _judged(problem: Problem, prepared: _Prepared, outcome: Outcome) -> Solution:
    """Evaluate the point afresh on the problem as stated, and grade it against the bound."""
    x, bound = outcome.x, outcome.bound
    assert x is not None and outcome.scales is not None
    achieved = prepared.stated.objective(x)
    forms = prepared.stated.constraints
    scales = outcome.scales + [0 if f.vector is None else abs(np.vdot(x, f.vector)) for f in forms]
    for number, left in enumerate(prepared.reduced.constraints if prepared.reduced else ()):
        if left.vector is None and not terms(left.matrix):
            # The affine rows left nothing of it that could give a scale.
            scales[number] = extent(forms[number], prepared.stated.sizes_at(x))
    if bound is not None and outcome.multipliers is not None:
        # A violation also counts by how far it can move the objective.
        weights = np.maximum(np.abs(outcome.multipliers), 1e-150)
        scales = np.minimum(scales, max(abs(achieved), abs(bound), outcome.floor) / weights)
    residuals = _violations(prepared.stated, x, scales)
    residuals += [affine_residual(block, x) for block in problem.affine]
    feasible = meets(residuals)
    gap, warnings = None, []
    if bound is not None:
        gap = abs(achieved - bound) / max(abs(achieved), abs(bound), outcome.floor, 1e-300)
        if feasible and gap >= TOLERANCE and achieved < bound:
            raise SolverError(
                "rounding errors made a feasible point better than the dual value, by a relative "
                f"{gap:.0e}."
            )
        if not feasible:
            warnings.append(
                "The bound holds, but no point was found that meets every constraint "
                f"(largest relative violation {max(residuals):.1e})."
            )
        elif gap >= TOLERANCE:
            warnings.append(
                "The bound holds, but a duality gap remains. The best point that was found "
                f"differs from the bound by a relative {gap:.1e}."
            )
    return Solution(
        status=status_of(gap, residuals),
        route=prepared.route,
        bound=bound,
        achieved=achieved,
        gap=gap,
        x=x,
        residuals=tuple(residuals),
        multipliers=outcome.multipliers,
        history=tuple(outcome.history),
        warnings=tuple(warnings),
        basis=outcome.basis,
    )
