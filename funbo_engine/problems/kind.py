"""What a kind of problem declares, what it is given, and what it answers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

from funbo_engine.arrays import Complexes, Indices
from funbo_engine.errors import Diagnosis
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.external.inventory import Shapes
from funbo_engine.options import Option
from funbo_engine.problems.bands import Band
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.limit import ErrorWeights, Limit
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.problems.verification.findings import Finding

if TYPE_CHECKING:
    from funbo_engine.problems.context import ProblemContext
    from funbo_engine.problems.formulation import Formulation

Status = Literal["optimal", "bound-only", "infeasible", "no-bound", "simulated", "failed"]


@dataclass(frozen=True)
class Proof:
    """How the dual was solved.

    The multipliers let anyone check the bound with one Cholesky factorization.
    """

    route: tuple[str, ...]
    """The steps of the flow chart that were taken."""
    multipliers: Mapping[str, float]
    history: tuple[tuple[float | None, float | None], ...]
    """For each iteration, the estimate and the best proved value, in the units of ``bound``."""


@dataclass(frozen=True, kw_only=True)
class FrontProof:
    """No current has a ``q_weight`` · Q + ``dissipation_weight`` · δ below ``bound``.

    That holds for every current within the two limits below that meets the study's constraints.
    """

    bound: float
    q_weight: float
    dissipation_weight: float
    least_directivity: float | None = None
    most_dissipation: float | None = None
    multipliers: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class FrontPoint:
    metrics: Mapping[str, float]
    current: Complexes
    proof: FrontProof | None = None
    """The proof of this point, or None if it has no proof of its own."""


@dataclass(frozen=True, eq=False)
class Mode:
    """A characteristic mode, scaled to radiate 1 W."""

    eigenvalue: float
    current: Complexes
    weight: complex | None = None
    """The weight of this mode in the answer's current. |weight|² is its share of the radiation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """A shape that topology optimization found. The answer's current is zero on ``removed``."""

    removed: Indices
    """The basis functions that were taken out."""
    metal: Mesh | None = None
    """The metal that is left, with real slots along the removed edges.

    It is None during the search.
    """
    metal_metrics: Mapping[str, float] = field(default_factory=dict)
    """The metrics of ``metal``, from a new simulation."""
    frequency_ratios: tuple[float, ...] = ()
    """The frequencies at which ``metal`` was simulated, as multiples of the answer's own."""
    admittances: Complexes | None = None
    """The admittance matrices of ``metal`` in siemens, of shape (frequencies, feeds, feeds)."""
    narrowest_track: float | None = None
    narrowest_gap: float | None = None
    """The narrowest track and gap in metres, with the feeds' gaps open.

    None means there is none.
    """
    history: tuple[tuple[float, float], ...] = ()
    """For each improvement, the seconds spent and the best objective at that time."""
    candidates: tuple[Mapping[str, float], ...] = ()
    """The metrics of the other local optima that were met."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """What one problem gives at one frequency."""

    status: Status
    bound: float | None = None
    """The dual value. No current does better."""
    achieved: float | None = None
    """The objective, evaluated afresh on ``current`` with the full operators."""
    gap: float | None = None
    """The relative distance between ``bound`` and ``achieved``, or of a front from the true one."""
    residuals: Mapping[str, float] = field(default_factory=dict)
    """The relative violation of each constraint by ``current``."""
    metrics: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    message: str = ""
    """Why there is no number, when the status is ``infeasible``, ``no-bound`` or ``failed``."""
    code: str = ""
    """The cause of ``message``, as one of the fixed words in ``errors.Code``."""
    key: str = ""
    """The study's key that is at fault, if a single one is."""
    remedies: tuple[str, ...] = ()
    """The changes that may help, as fixed words in ``errors.Remedy``."""
    current: Complexes | None = None
    """One peak phasor per basis function, which is the current through its edge in amperes."""
    admittance: Complexes | None = None
    """For a simulation with several feeds, the admittance matrix in siemens."""
    front: tuple[FrontPoint, ...] = ()
    modes: tuple[Mode, ...] = ()
    proof: Proof | None = None
    layout: Layout | None = None
    band: Band | None = None
    """The band that a specification judges at this frequency."""
    trade_off: tuple[FrontProof, ...] = ()
    """For a specification, the proved lines that enclose the trade-off between Q and δ."""
    convergence: Convergence | None = None
    """How the bound moves on finer meshes, where that has been checked."""
    limit: Limit | None = None
    """The answer for the region itself, if the study has a tolerance."""
    error_weights: ErrorWeights | None = None
    """The error weights of ``current`` on an automatic mesh.

    They are used up before a result is made.
    """
    volume_errors: Mapping[int, float] = field(default_factory=dict)
    """The relative error from the polynomials of each solid region.

    It too serves only refinement.
    """

    @property
    def quoted_metrics(self) -> Mapping[str, float]:
        """The metrics that the user is shown.

        For a found shape, they are those of its finished metal.
        """
        return (self.layout and self.layout.metal_metrics) or self.metrics

    @property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(self.code, self.message, self.remedies, self.key)


def unanswered(status: Status, diagnosis: Diagnosis, proof: Proof | None = None) -> Answer:
    """An answer without a number, which says why."""
    return Answer(
        status=status,
        message=diagnosis.message,
        code=str(diagnosis.code),
        key=diagnosis.key,
        remedies=tuple(map(str, diagnosis.remedies)),
        proof=proof,
    )


@dataclass(frozen=True)
class Quantity:
    """The metric that ``bound`` limits, and the side from which it does so."""

    metric: str
    """The key of the metric in ``metrics``."""
    lowest: bool
    """True for a lower bound, and false for an upper bound."""


@dataclass(frozen=True)
class Effort:
    """How far a search goes at one frequency."""

    descents: int
    seconds: float
    """The search ends after this time, even if some descents are left."""


class Cost(NamedTuple):
    """The time and memory of one point on a mesh whose N unknowns are all controllable, without
    nulls.

    The figures are fitted to tests/benchmarks/estimates.py on one core.
    """

    matrices: float
    """The number of real N × N matrices that are held at once."""
    factorizations: float
    """The work that grows as N³, in real Cholesky factorizations."""
    passes: float = 1.0
    """The work that grows as N², in assemblies."""
    seconds: float = 0.05
    """The time that does not grow with N."""
    most_unknowns: int = 10_000
    """The number of unknowns at which automatic meshing stops, unless the study sets another."""


def usual_cost(options: ProblemOptions) -> Cost:
    """The cost of a single bound with a few constraints."""
    return Cost(4.4, 2.0, 1.8)


def one_factorization_cost(options: ProblemOptions) -> Cost:
    """The cost of a problem that factors one real matrix, and another for characteristic modes."""
    return Cost(4.4, 2.5 if options.modes else 1.0)


Category = Literal["specification", "antenna", "trade-off", "scatterer", "other"]
ProblemOptionsT = TypeVar("ProblemOptionsT", bound=ProblemOptions)


@dataclass(frozen=True)
class Kind(Generic[ProblemOptionsT]):
    """One entry of ``[problem] kind``. Other modules read what it declares, and not its name."""

    name: str
    title: str
    """The name that the user sees, in the antenna engineer's words."""
    summary: str
    formula: str
    """The formula in Matplotlib's mathtext, without the dollar signs."""
    options_type: type[ProblemOptionsT]
    solve: Callable[["ProblemContext", ProblemOptionsT], Answer]
    quantity: Quantity | None = None
    """The bounded metric, if the whole answer is one bound and the options cannot change the
    metric.
    """
    needs_plane_wave: bool = False
    takes_feeds: bool = False
    """Whether the kind needs either feeds or a plane wave, but not both."""
    needs_feeds: bool = False
    """Whether the kind needs feeds, so that a plane wave is not enough."""
    needs_control: bool = True
    needs_loss: Callable[[ProblemOptionsT], bool] = lambda options: False
    check: Callable[[ProblemOptionsT], Any] = lambda options: None
    """Raises ``KeyedError`` for options that cannot work together."""
    formulate: Callable[["ProblemContext", ProblemOptionsT], "Formulation"] | None = None
    """Gives the first QCQP that ``solve`` solves, for the wizard.

    It is None if there is no QCQP.
    """
    verify: Callable[["ProblemContext", ProblemOptionsT, Answer], Iterable[Finding]] | None = None
    """Checks what an answer of ``solve`` states, using nothing but the context's operators."""
    chosen_quantity: Callable[[ProblemOptionsT], Quantity] | None = None
    """Gives the bounded metric in place of ``quantity``, if the options choose that metric."""
    effort: Callable[[ProblemOptionsT], Effort] | None = None
    """Gives the effort of a kind that searches for a design.

    If such a search is stopped, the best design so far is the answer.
    """
    cost: Callable[[ProblemOptionsT], Cost] = usual_cost
    category: Category = "other"
    """The heading under which the kind is offered."""
    simulates: bool = False
    """Whether the kind drives the metal as it is drawn. Its study can then be another's design."""
    uses_excitation: Callable[[ProblemOptionsT], bool] = lambda options: False
    """Whether these options call for the excitation V, where the kind does not always need it."""
    takes_own_arrays: bool = False
    """Whether its options can name the user's own arrays, from ``files`` or among supplied
    operators.
    """
    check_arrays: Callable[[ProblemOptionsT, Shapes, int], None] = lambda options, shapes, size: (
        None
    )
    """Raises ``KeyedError`` for a named array whose shape does not fit the number of unknowns."""

    @property
    def options(self) -> tuple[Option, ...]:
        return self.options_type.declared()
