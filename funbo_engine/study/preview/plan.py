"""What a study will ask of the solver, or why it cannot, without computing any operator."""

from dataclasses import dataclass, field, replace

from funbo_engine.errors import Code, FunBoError, NoAnswerError, Remedy
from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import HAND_SET_MESH, serious
from funbo_engine.operators.external.inventory import Inventory, array_inventory, operator_inventory
from funbo_engine.operators.model import Operators
from funbo_engine.options import KeyedError, at_key
from funbo_engine.problems.common_options import NULLS
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.custom.kinds import NOT_DEFINITE
from funbo_engine.problems.custom.options import FILES
from funbo_engine.problems.scattering.kinds import check_coupling
from funbo_engine.qcqp.hermitian import factor
from funbo_engine.qcqp.problem import validate_problem
from funbo_engine.study.execution.cost import check_fits
from funbo_engine.study.execution.validate import check_study, check_supplied, frequency_warnings
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.model import Study, discretize
from funbo_engine.study.preview.mathtext import Statement, typeset
from funbo_engine.study.preview.mock_operators import MOST_NULLS, mock_for_mesh, mock_for_supplied


@dataclass(frozen=True)
class Files:
    """What the files that a study names hold."""

    operators: Inventory = field(default_factory=Inventory)
    own: Inventory = field(default_factory=Inventory)
    """The arrays of a custom problem."""

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {**self.operators.shapes, **self.own.shapes}


@dataclass(frozen=True)
class Preview:
    route: tuple[str, ...] = ()
    """The solver's route. It is empty if there is an error, or if the kind solves no QCQP."""
    statement: Statement | None = None
    error: FunBoError | None = None
    warnings: tuple[str, ...] = ()


def look_into_files(study: Study) -> Files:
    """Find out what the study's files hold. This is slow the first time for a large file."""
    own = array_inventory(study.problem.options.files)
    if study.operators is None or not study.operators.files:
        return Files(own=own)
    return Files(operator_inventory(study.operators), own)


def unknowns_of(structure: Structure | None, files: Files) -> int:
    """The number of unknowns, or zero if there is neither a mesh nor usable operators."""
    if structure is not None:
        return structure.unknowns
    return files.operators.summary.size if files.operators.summary else 0


def preview(study: Study, structure: Structure | None, files: Files, local: bool = True) -> Preview:
    """Predict what a run of the study will solve, or why it will fail.

    ``structure`` is the study's mesh, or None with supplied operators. This computer's memory sets
    a limit only if the run will be ``local``.
    """
    try:
        revalidate_study(study)
        if structure is None:
            operators, warnings = _supplied(study, files), files.operators.notes
        else:
            check_study(study, structure)
            if local:
                check_fits(study, structure.unknowns, structure=structure)
            operators = mock_for_mesh(study, structure, files.shapes)
            warnings = _frequency_warnings(study, structure)
        _report(files.own, "problem.files")
        check_arrays = study.problem.declaration.check_arrays
        check_arrays(study.problem.options, files.shapes, unknowns_of(structure, files))
        return replace(_formulated(study, operators), warnings=warnings)
    except FunBoError as error:
        return Preview(error=error)


def _report(inventory: Inventory, key: str) -> None:
    if inventory.error is not None:
        with at_key(key):
            raise inventory.error.with_traceback(None)


def _supplied(study: Study, files: Files) -> Operators:
    _report(files.operators, "operators")
    assert files.operators.summary is not None
    if len(study.frequency.points(1.0)) > 1:
        raise KeyedError(
            "frequency", "loaded matrices hold at one frequency. Give at most one frequency."
        )
    if study.plane_wave is not None or study.feeds:
        key = "feed" if study.plane_wave is None else "plane_wave"
        raise KeyedError(
            key,
            "needs a mesh. Remove it, and load the vector V.",
            code=Code.NEEDS_MESH,
            remedies=(Remedy.REMOVE_PLANE_WAVE,) if study.plane_wave else (),
        )
    operators = mock_for_supplied(files.operators.summary, files.shapes)
    check_supplied(study, operators)
    return operators


def _frequency_warnings(study: Study, structure: Structure) -> tuple[str, ...]:
    """The warnings at both ends of a sweep. It is an error only if neither end has an answer."""
    sizes = [ka for _, ka in study.frequency.points(discretize(study, structure).radius)]
    ends, refusals = sorted({min(sizes), max(sizes)}), []
    warnings: list[str] = []
    for ka in ends:
        try:
            warnings += frequency_warnings(study, structure, ka)
        except NoAnswerError as error:
            refusals.append(error.diagnosis)
    if len(refusals) == len(ends):
        raise KeyedError.of(replace(refusals[0], key="frequency"))
    messages = [
        serious(
            HAND_SET_MESH if Remedy.REFINE_MESH in refusal.remedies else refusal.code,
            refusal.message,
        )
        for refusal in refusals
    ]
    return tuple(messages or warnings[-1:])


def _formulated(study: Study, operators: Operators) -> Preview:
    kind, options = study.problem.declaration, study.problem.options
    context = ProblemContext(operators, study.plane_wave)
    if kind.formulate is None:
        if kind.takes_feeds and not study.feeds:
            check_coupling(context)
        return Preview()
    # The user's arrays are among the mock operators already.
    if options.files:
        options = options.with_values({FILES.name: ()})
    if options.nulls:
        options = options.with_values({NULLS.name: options.nulls[:MOST_NULLS]})
    formulation = kind.formulate(context, options)
    statement = typeset(formulation, context)
    if factor(validate_problem(formulation.problem).ellipsoid.matrix) is None:
        return Preview(statement=statement, error=KeyedError.of(NOT_DEFINITE))
    return Preview(formulation.route(), statement)
