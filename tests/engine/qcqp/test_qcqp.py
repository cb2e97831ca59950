import itertools
from dataclasses import replace

import cvxpy
import numpy as np
import pytest
import scipy.linalg

from funbo_engine import Cancelled, InputError
from funbo_engine.qcqp import Affine, Form, Hermitian, NotDefiniteError, Problem, solve
from funbo_engine.qcqp.reduced.relaxation import DenseProgram

# The reference solver's own warnings are not ours; its values are checked.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def random_problem(seed, size, count, linear, inequalities=0, rows=0):
    """A problem, and a point that is feasible by construction."""
    random = np.random.default_rng(seed)

    def normal(*shape):
        return random.normal(size=shape) + 1j * (seed % 3 > 0) * random.normal(size=shape)

    def form(matrix, slack=0.0):
        bare = Form(matrix + matrix.conj().T, normal(size) if linear else None)
        return Form(bare.matrix, bare.vector, -bare(x) - slack)

    x, root, a = normal(size), normal(size, 2 * size), normal(rows, size)
    equalities = [form(root @ root.conj().T), *(form(normal(size, size)) for _ in range(count - 1))]
    others = [form(normal(size, size), random.random() * size) for _ in range(inequalities)]
    return Problem(
        form(normal(size, size)), equalities, others, [Affine(a, -a @ x)] * bool(rows)
    ), x


def relaxation(problem):
    size = len(problem.objective.matrix)
    # Affine rows go into the variable: as constraints they would leave the solver no interior.
    span = np.eye(size + 1)
    for affine in problem.affine:
        span = scipy.linalg.null_space(np.column_stack([affine.rows, affine.offset]))
    inner = cvxpy.Variable((span.shape[1],) * 2, hermitian=True)
    lifted = span @ inner @ span.conj().T

    def value(form):
        total = cvxpy.real(cvxpy.trace(form.matrix @ lifted[:size, :size])) + form.constant
        return (
            total
            if form.vector is None
            else total + cvxpy.real(form.vector.conj() @ lifted[:size, size])
        )

    rules = [inner >> 0, cvxpy.real(lifted[size, size]) == 1]
    rules += [value(f) == 0 for f in problem.equalities] + [
        value(f) <= 0 for f in problem.inequalities
    ]
    return cvxpy.Problem(cvxpy.Minimize(value(problem.objective)), rules).solve("CLARABEL")


@pytest.mark.parametrize("seed", range(48))
def test_the_dual_is_a_bound_and_equals_the_semidefinite_relaxation(seed):
    count, linear, inequalities = 1 + seed % 6, seed % 4 > 1, seed // 24 * 2
    problem, feasible = random_problem(seed, 6, count, linear, inequalities, 2 * (seed % 5 == 0))
    solution = solve(problem)
    assert solution.bound <= problem.objective(feasible) + 1e-9
    assert solution.bound == pytest.approx(relaxation(problem), rel=2e-5, abs=2e-5)
    if count + inequalities + (linear or bool(problem.affine)) <= 3:
        assert solution.status == "optimal"
    assert (solution.status == "optimal") == (not solution.warnings)


@pytest.mark.parametrize("seed", range(12))
def test_the_multipliers_prove_the_bound_beyond_the_reduced_basis(seed):
    problem, _ = random_problem(seed, 120, 1 + seed % 2, seed > 5)
    solution = solve(problem)
    assert solution.status == "optimal"
    parts = list(
        zip([1, *-solution.multipliers], [problem.objective, *problem.equalities], strict=True)
    )
    matrix = sum(w * f.matrix for w, f in parts)
    vector = sum(w * f.vector for w, f in parts) if seed > 5 else np.zeros(120)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    dual = (
        sum(w * f.constant for w, f in parts)
        - np.vdot(vector, np.linalg.solve(matrix, vector)).real / 4
    )
    assert dual == pytest.approx(problem.objective(solution.x), rel=1e-6)
    assert max(abs(f(solution.x) / f.constant) for f in problem.equalities) < 1e-8


def test_each_solver_is_reached_by_its_route():
    a, b, c = np.diag([3.0, 1, 2]), np.diag([1.0, 2, 4]), np.array([1.0, 2, 3])
    ball = Form(b, None, -1)
    for problem, solver, bound in [
        (Problem(Form(a), [ball]), "quadratic-one", scipy.linalg.eigvalsh(a, b)[0]),
        (Problem(Form(vector=c), [ball]), "linear-one", -np.sqrt(c @ np.linalg.solve(b, c))),
        (Problem(Form(a), [ball, Form(np.diag([1.0, -1, -1]))]), "quadratic-many", 1.0),
        (Problem(Form(b, c), [ball]), "general", 1 - np.sqrt(c @ np.linalg.solve(b, c))),
        # Centring removes these linear terms.
        (
            Problem(Form(a, 2 * a @ c, c @ a @ c), [Form(b, 2 * b @ c, c @ b @ c - 1)]),
            "quadratic-one",
            0.5,
        ),
    ]:
        solution = solve(problem)
        assert solution.route == ("centre", solver, "undo")
        assert (solution.status, solution.bound) == ("optimal", pytest.approx(bound, rel=1e-6))
        assert solution.history[-1].proved == solution.bound


@pytest.mark.parametrize("size", [3, 60])
def test_the_hard_case(size):
    vector = np.eye(size)[1]
    solution = solve(
        Problem(Form(np.diag(np.arange(size) - 1.0), vector), [Form(np.eye(size), None, -1)])
    )
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(-1.25))


@pytest.mark.parametrize("multiplicity", [2, 7, 30])
def test_degenerate_optima_are_mixed_to_meet_the_constraints(multiplicity):
    random = np.random.default_rng(multiplicity)
    turn = np.linalg.qr(random.normal(size=(80, 80)))[0]
    levels = np.where(np.arange(80) < multiplicity, 1.0, 2 + random.random(80))
    signs = np.where(np.arange(80) % 2, 1.0, -3.0)
    balance = Form(turn * signs @ turn.T)
    solution = solve(Problem(Form(turn * levels @ turn.T), [Form(np.eye(80), None, -1), balance]))
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(1.0))
    assert abs(balance(solution.x)) < 1e-9


def test_a_real_duality_gap_is_bound_only():
    # Three signs cannot all differ, but three unit phasors can sum to zero.
    unit = np.eye(4)
    moduli = [Form(np.diag(row), None, -1) for row in unit[1:]]
    real = [Form(1j * (np.outer(unit[0], row) - np.outer(row, unit[0]))) for row in unit[1:]]
    total = Hermitian.gram([0, 1, 1, 1])
    solution = solve(Problem(Form(total), [Form(unit, None, -4), *moduli, *real]))
    assert solution.status == "bound-only"
    assert solution.bound == pytest.approx(0, abs=1e-6)
    assert solution.achieved == pytest.approx(1)
    assert "duality gap" in solution.warnings[0]


@pytest.mark.parametrize("size", [4, 70])
def test_infeasibility_is_proved(size):
    ball, objective = Form(np.eye(size), None, -1), Form(np.diag(np.arange(size) - 2.0))
    spread = np.diag(np.linspace(1, 2, size))
    for constraints in (
        [ball, Form(spread)],
        [ball, Form(spread, None, -2.01)],
        [ball, Form(np.eye(size), None, -2)],
        [ball, Form(None, np.eye(size)[0], -1.1)],
        [Form(np.eye(size), None, 1)],
    ):
        assert solve(Problem(objective, constraints)).status == "infeasible"
    assert solve(Problem(objective, [ball, Form(spread, None, -1.99)])).status == "optimal"


def test_redundant_inconsistent_and_complete_affine_rows():
    objective, ball = Form(np.diag([1.0, 2, 3])), [Form(np.eye(3), None, -1)]
    rows = np.array([[1, 0, 0], [1e9, 0, 0], [0, 0, 0]])
    redundant = solve(Problem(objective, ball, affine=[Affine(rows, [-0.6, -0.6e9, 0])]))
    assert redundant.route[0] == "remove-affine"
    assert redundant.bound == pytest.approx(0.36 + 2 * 0.64)
    assert (
        solve(Problem(objective, ball, affine=[Affine(rows, [-0.6, 0, 0])])).status == "infeasible"
    )
    assert solve(Problem(objective, ball, affine=[Affine(np.eye(3), [0, 1, 0])])).bound == 2
    assert solve(Problem(objective, ball, affine=[Affine(np.eye(3))])).status == "infeasible"


def test_a_warm_start_saves_iterations_and_a_cancel_stops():
    problem, _ = random_problem(3, 150, 2, False)
    cold = solve(problem)
    warm = solve(problem, start=cold)
    assert warm.bound == pytest.approx(cold.bound, rel=1e-6)
    assert len(warm.history) < len(cold.history) / 2
    with pytest.raises(Cancelled):
        solve(problem, cancel=lambda: True)


@pytest.mark.parametrize(
    ("objective", "constraint", "error", "words"),
    [
        (
            Form(np.eye(2)),
            Form(np.diag([1, -1]), None, -1, "energy"),
            NotDefiniteError,
            r"B1 \(energy\)",
        ),
        (Form([[0, 1], [0, 0]]), Form(np.eye(2)), InputError, "A is not Hermitian"),
        (Form(np.eye(2)), Form(np.diag([1, np.nan])), InputError, "B1 contains NaN"),
        (Form(np.eye(3)), Form(np.eye(2)), InputError, "A is 3 × 3"),
        (Form(None, np.ones(3)), Form(np.eye(2)), InputError, "a has shape"),
    ],
)
def test_errors_name_the_matrix(objective, constraint, error, words):
    with pytest.raises(error, match=words):
        solve(Problem(objective, [constraint]))


@pytest.mark.parametrize("seed", range(0, 18, 3))
def test_real_forms_have_no_duality_gap_up_to_five_constraints(seed):
    assert solve(random_problem(seed, 8, 4 + seed % 2, False)[0]).status == "optimal"


@pytest.mark.parametrize("as_inequality", [False, True])
@pytest.mark.parametrize("shift", [0.0, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_that_the_affine_rows_imply_changes_nothing(seed, shift, as_inequality):
    random = np.random.default_rng(seed)
    cost, rows = random.normal(size=(5, 5)), random.normal(size=(2, 5))
    x, scale = shift * random.random(5), 1e9 ** (seed - 1)
    objective, ball = Form(cost + cost.T), Form(np.eye(5), None, -1)
    affine = [Affine(rows, -rows @ x)]
    plain = solve(Problem(objective, [ball], affine=affine))
    for bare in (
        Form(scale * Hermitian.gram(rows)),
        Form(scale * rows.T @ rows),
        Form(None, scale * rows[0]),
    ):
        implied = [Form(bare.matrix, bare.vector, -bare(x))]
        groups = ([ball], implied) if as_inequality else ([ball, *implied], [])
        solution = solve(Problem(objective, *groups, affine))
        assert (solution.status, solution.bound) == ("optimal", pytest.approx(plain.bound))


@pytest.mark.parametrize("seed", range(4))
def test_the_only_point_that_the_rows_leave_meets_a_constraint_to_within_rounding(seed):
    rows = np.random.default_rng(seed).normal(size=(4, 4))
    x, normal = scipy.linalg.null_space(rows[:1])[:, 0], rows[0]
    ball, affine = Form(np.eye(4), None, -1), [Affine(rows, -rows @ x)]
    for form in (Form(None, normal), Form(np.outer(normal, normal))):
        assert solve(Problem(Form(np.eye(4)), [ball, form], affine=affine)).status == "optimal"
    missed = Form(None, normal, 1e-9)
    assert solve(Problem(Form(np.eye(4)), [ball, missed], affine=affine)).status == "infeasible"


def test_a_linear_objective_that_the_affine_rows_fix():
    ball, affine = Form(np.eye(3), None, -1), Affine([1, 0, 0], [-0.5])
    solution = solve(Problem(Form(None, [1, 0, 0]), [ball], affine=[affine]))
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(0.5))


@pytest.mark.parametrize("negligible", [np.inf, np.nan, -1.0])
def test_a_negligible_size_that_would_hide_the_gap_is_refused(negligible):
    with pytest.raises(InputError, match="negligible"):
        solve(Problem(Form(np.eye(2)), [Form(np.eye(2), None, -1)], negligible=negligible))


def test_a_constraint_that_is_only_small_beside_its_eliminated_part_still_holds():
    balance, ball = Form(np.diag([1e14, 1, -1])), Form(np.eye(3), None, -1)
    solution = solve(Problem(Form(np.diag([0, 1, 3])), [ball, balance], affine=[Affine([1, 0, 0])]))
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(2))


@pytest.mark.parametrize("units", [[1e12, 1, 1, 1, 1], np.geomspace(1e-7, 1e7, 5)])
def test_the_units_of_the_unknowns_change_nothing(units):
    problem, _ = random_problem(1, 5, 2, True, rows=2)

    def scaled(form):
        return Form(form.matrix * np.outer(units, units), form.vector * units, form.constant)

    affine = [Affine(block.rows * units, block.offset) for block in problem.affine]
    found = solve(
        Problem(scaled(problem.objective), [*map(scaled, problem.equalities)], [], affine)
    )
    assert (found.status, found.bound) == ("optimal", pytest.approx(solve(problem).bound))


@pytest.mark.parametrize("seed", [1, 16])
def test_multipliers_that_grow_without_limit_leave_the_bound_true(seed):
    cost = np.random.default_rng(seed).normal(size=(4, 4))
    ball, thrice = Form(np.eye(4), None, -1), Form(3 * np.eye(4), None, -3)
    solution = solve(Problem(Form(cost + cost.T), [ball, ball, thrice], [ball]))
    assert solution.bound <= np.linalg.eigvalsh(cost + cost.T)[0]


def test_a_constraint_that_is_all_but_semidefinite_takes_few_steps(monkeypatch):
    monkeypatch.setattr("funbo_engine.qcqp.reduced.sdp._MAX_STEPS", 50)
    reactance = np.append([1e-2, 6e-3, 3e-3], -np.geomspace(1e6, 1e8, 21))
    voltage = np.random.default_rng(0).normal(size=24) * np.where(reactance > 0, 1e-4, 1)
    balance = [Form(np.eye(24), -voltage), Form(np.diag(reactance), 1j * voltage)]
    assert solve(Problem(Form(-np.eye(24)), balance, negligible=0.0)).status == "optimal"


def test_an_estimate_that_stalls_below_a_proved_bound_does_not_end_the_search(monkeypatch):
    exact, calls = DenseProgram.solve, itertools.count()

    def stalling(self, near=None):
        found, number = exact(self, near), next(calls)
        if number > 1:
            return found
        # First multipliers that prove only a loose bound, then an estimate far below that.
        loose = found.multipliers - 1
        return replace(found, multipliers=loose, value=found.value - 10 * number)

    monkeypatch.setattr(DenseProgram, "solve", stalling)
    solution = solve(Problem(Form(np.diag([1.0, 2, 3])), [Form(np.eye(3), None, -1)]))
    assert (solution.status, solution.bound) == ("optimal", pytest.approx(1))


def test_an_objective_that_cancels_at_the_only_point_is_optimal_there():
    for seed in range(20):
        rows, gram = np.random.default_rng(seed).normal(size=(2, 6, 6))
        x, matrix = np.linspace(0.1, 0.3, 6), Hermitian.gram(gram)
        objective, ball = Form(matrix, None, -Form(matrix)(x)), Form(np.eye(6), None, -1)
        solution = solve(Problem(objective, [], [ball], [Affine(rows, -rows @ x)]))
        assert (solution.status, solution.bound) == ("optimal", pytest.approx(0))
