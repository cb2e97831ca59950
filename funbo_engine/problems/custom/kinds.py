"""Problems that the user builds from weighted operators and their own matrices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Array, Complexes, ComplexVector, Vector
from funbo_engine.errors import Code, Diagnosis, InputError, Remedy
from funbo_engine.notes import Note, serious
from funbo_engine.operators.external.array_files import read_arrays
from funbo_engine.operators.external.inventory import Shapes, arrays_of_size
from funbo_engine.options import KeyedError, at_key, suggestion
from funbo_engine.problems.answer import Answer, Quantity
from funbo_engine.problems.common_options import check_direction
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.custom.options import (
    MATRIX_LABELS,
    VECTOR_LABELS,
    CustomOptions,
    WeightedSum,
)
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.kind import Cost, Kind, one_factorization_cost
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.solving import answer_from_solution, infeasible, solve_once
from funbo_engine.problems.symbols import BuiltIn, OwnArray, Symbol, SymbolicForm
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_constraints,
    check_figures,
    figures_of,
    with_achieved,
)
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import (
    check_bound,
    check_gap,
    check_infeasible,
    multipliers_of,
)
from funbo_engine.qcqp import Form, Hermitian, Problem
from funbo_engine.qcqp.hermitian import numbers_of
from funbo_engine.qcqp.tolerances import TOLERANCE
from funbo_engine.qcqp.verifier import rounding_of

_MATRICES = {
    "R0": "radiation",
    "Rmat": "loss",
    "X0": "vacuum_reactance",
    "X": "reactance",
    "omW": "stored",
    "Xe": "electric",
    "Xm": "magnetic",
}
NOT_DEFINITE = Diagnosis(
    Code.UNBOUNDED,
    "The first constraint does not keep the current bounded. Use = or <= with a positive "
    "definite matrix, such as omW on a small shape or R on a lossy one.",
    key="problem.constraints",
)
_INFEASIBLE = Diagnosis(
    Code.CONSTRAINTS_NOT_MET,
    "No current on this mesh meets all the constraints. Relax one of them.",
    (Remedy.RELAX_CONSTRAINTS,),
    key="problem.constraints",
)


class _Library:
    """The matrices and vectors that a custom problem can name."""

    def __init__(self, context: ProblemContext, options: CustomOptions) -> None:
        self._context, self._options = context, options
        with at_key("problem.files"):
            self._in_files = read_arrays(options.files)
        self._own = {**context.operators.others, **self._in_files}
        self._checked: dict[str, Hermitian] = {}
        self.built_in: set[str] = set()
        """The names used so far that stood for one of the engine's own matrices or vectors."""

    @property
    def warnings(self) -> tuple[Note, ...]:
        return tuple(
            serious(
                "shadowed-array",
                f"{name} stands for the built-in {(MATRIX_LABELS | VECTOR_LABELS)[name]}, not for "
                "the array of that name in your files. Rename the array to use it.",
            )
            for name in sorted(self.built_in & self._in_files.keys())
        )

    def form(self, table: WeightedSum, sign: float, name: str) -> Form:
        size = self._context.operators.size
        matrix, vector = Hermitian(size), np.zeros(size, complex)
        for key, weight in table.quadratic.items():
            matrix += sign * weight * self._matrix(key)
        weights: dict[Symbol, complex] = {}
        for key, factor in table.linear.items():
            symbol, array = self._vector(key)
            vector += sign * factor * array
            weights[symbol] = weights.get(symbol, 0.0) + sign * factor
        return SymbolicForm(matrix, vector, sign * table.constant, name, weights)

    def _matrix(self, name: str) -> Hermitian:
        context = self._context
        known = list(MATRIX_LABELS)
        if name not in self._own:
            name = next((k for k in known if k.lower() == name.lower()), name)
        own_intensity = name == "U" and name in self._own and self._options.direction is None
        if name not in known or own_intensity:
            if name not in self._checked:
                size = context.operators.size
                own = Hermitian.of(self._array(name, known, [(size, size)]), name)
                self._checked[name] = context.named(own, OwnArray(name))
            return self._checked[name]
        self.built_in.add(name)
        if name == "R":
            return context.radiation + context.loss
        if name == "U":
            rows = context.directive_rows(*self._beam("U")) / np.sqrt(8 * np.pi)
            return context.named(Hermitian.gram(rows), BuiltIn.INTENSITY)
        matrix: Hermitian = getattr(context, _MATRICES[name])
        return matrix

    def _vector(self, name: str) -> tuple[Symbol, Array]:
        name = name if name in self._own or len(name) > 1 else name.upper()
        self.built_in |= {name} & VECTOR_LABELS.keys()
        if name == "V":
            return BuiltIn.EXCITATION, self._context.excitation
        if name == "F":
            rows = self._context.far_field(*self._beam("F"))
            if len(rows) > 1:
                raise InputError(
                    "F needs a polarization. Add one to the problem.",
                    code=Code.NEEDS_POLARIZATION,
                    remedies=(Remedy.CHOOSE_POLARIZATION,),
                )
            return BuiltIn.FAR_FIELD, np.asarray(rows[0].conj())
        size = self._context.operators.size
        array = self._array(name, list(VECTOR_LABELS), [(size,), (size, 1), (1, size)])
        return OwnArray(name), numbers_of(array, name).ravel()

    def _beam(self, name: str) -> tuple[Vector, ComplexVector | str | None]:
        if self._options.direction is None:
            raise InputError(
                f"{name} needs a direction. Add one to the problem.",
                code=Code.NEEDS_DIRECTION,
                remedies=(Remedy.CHOOSE_DIRECTION,),
                details={"name": name},
            )
        return self._options.direction, self._options.polarization

    def _array(self, name: str, known: list[str], shapes: list[tuple[int, ...]]) -> Array:
        if name not in self._own:
            raise InputError(f"{name!r} is not known. {suggestion(name, [*known, *self._own])}")
        if self._own[name].shape not in shapes:
            raise InputError(
                f"{name} has shape {self._own[name].shape}. It must have shape {shapes[0]}."
            )
        return self._own[name]


def _tables(options: CustomOptions) -> list[WeightedSum]:
    return [options.objective, *options.constraints]


def _uses_excitation(options: CustomOptions) -> bool:
    return any(name.upper() == "V" for table in _tables(options) for name in table.linear)


def _cost(options: CustomOptions) -> Cost:
    if options.direction is not None:  # A far field of either sign may make the matrices complex.
        return Cost(6.5, 5.0, 2.5)
    return one_factorization_cost(options)


def _check_arrays(options: CustomOptions, shapes: Shapes, size: int) -> None:
    """Refuse, from its shape alone, an array that a custom problem names and cannot use."""
    matrices, vectors = arrays_of_size(shapes, size)
    for number, table in enumerate(_tables(options)):
        for weights, fit in (
            (table.quadratic, [*matrices, *_MATRICES, "R"]),
            (table.linear, [*vectors, *VECTOR_LABELS]),
        ):
            for name in (name for name in weights if name in shapes and name not in fit):
                raise KeyedError(
                    f"problem.constraints[{number}]" if number else "problem.objective",
                    f"{name} has shape {shapes[name]}, which does not fit {size} unknowns. "
                    "Export it from this mesh.",
                )


def _sign(options: CustomOptions) -> float:
    return 1.0 if options.goal == "minimize" else -1.0


def _formulate(context: ProblemContext, options: CustomOptions) -> Formulation:
    return _formulate_from(_Library(context, options), context, options)


def _formulate_from(
    library: _Library, context: ProblemContext, options: CustomOptions
) -> Formulation:
    with at_key("problem.objective"):
        objective = library.form(options.objective, _sign(options), "objective")
    equalities: list[Form] = []
    inequalities: list[Form] = []
    for number, table in enumerate(options.constraints, start=1):
        with at_key(f"problem.constraints[{number}]"):
            sign = -1.0 if table.relation == ">=" else 1.0
            form = library.form(table, sign, f"constraint {number}")
        (equalities if table.relation == "=" else inequalities).append(form)
    # The study's first constraint is the definite one, and it leads the list that it went into.
    first = (equalities if options.constraints[0].relation == "=" else inequalities)[0]
    definite = [float(form is first) for form in equalities + inequalities]
    affine = context.affine(options.nulls, "V" in library.built_in)
    problem = Problem(
        objective, equalities, inequalities, affine, definite, None, options.negligible
    )
    return Formulation(problem, "This optimum is the bound.", maximizes=_sign(options) < 0)


def _solve(context: ProblemContext, options: CustomOptions) -> Answer:
    library = _Library(context, options)
    answer = _answer(context, options, _formulate_from(library, context, options).problem)
    return replace(answer, warnings=library.warnings + answer.warnings)


def _answer(context: ProblemContext, options: CustomOptions, problem: Problem) -> Answer:
    sign = _sign(options)
    solution = solve_once(context, problem, NOT_DEFINITE)
    if solution.x is None or solution.achieved is None:
        return infeasible(problem, solution, _INFEASIBLE)
    metrics = _metrics(context, options, solution.x, sign * solution.achieved)
    return answer_from_solution(
        context,
        options,
        problem,
        solution,
        lambda v: sign * v,
        solution.x,
        metrics,
        metrics["objective"],
    )


def _metrics(
    context: ProblemContext, options: CustomOptions, current: Complexes, objective: float
) -> dict[str, float]:
    rows = None if context.operators.far_field is None else context.beam_rows(options)
    return {"objective": objective} | antenna_metrics(context, current, rows)


def _verify(context: ProblemContext, options: CustomOptions, answer: Answer) -> Iterator[Finding]:
    problem, sign = _formulate(context, options).problem, _sign(options)
    if answer.bound is None:
        yield check_infeasible(problem, multipliers_of(answer))
        return
    yield check_bound(problem, multipliers_of(answer), sign * answer.bound, lambda v: sign * v)
    if (current := answer.current) is None:
        yield NO_CURRENT
        return
    yield check_constraints(problem, current, answer)
    objective = problem.objective
    fresh = with_achieved(
        _metrics(context, options, current, sign * objective(current)), "objective"
    )
    # The objective may be a small difference of large terms.
    least = max(options.negligible, rounding_of(objective, current) / TOLERANCE)
    least_sizes = {"objective": least, "achieved": least}
    yield check_figures(context, current, figures_of(answer), fresh, least_sizes)
    yield check_gap(answer, least)


KINDS = (
    Kind(
        "custom",
        "Custom: your own objective and constraints",
        "Form weighted sums of the matrices R0, Rmat, R, X0, X, omW, Xe, Xm and U, the vectors V "
        "and F, or your own arrays. The first constraint needs a positive definite matrix.",
        r"f = \mathbf{I}^H \mathbf{A}\,\mathbf{I} + \mathrm{Re}\,\mathbf{I}^H \mathbf{a} + \alpha",
        CustomOptions,
        _solve,
        check=check_direction,
        formulate=_formulate,
        verify=_verify,
        chosen_quantity=lambda options: Quantity("objective", lowest=options.goal == "minimize"),
        cost=_cost,
        uses_excitation=_uses_excitation,
        takes_own_arrays=True,
        needs_all_unknowns=True,
        check_arrays=_check_arrays,
    ),
)
