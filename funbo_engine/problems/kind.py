"""What a kind of problem declares."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

from funbo_engine.operators.external.inventory import Shapes
from funbo_engine.options import Option
from funbo_engine.problems.answer import Answer, Detail, Quantity
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.comparison import Comparison
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.limit import Limit
from funbo_engine.problems.metric_names import Metric
from funbo_engine.problems.verification.findings import Finding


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


class RegionBounds(Protocol):
    """Solves other kinds of problem, by their names and options, on the region of a study."""

    def bound(self, kind: str, options: Mapping[str, Any]) -> float:
        """The bound on the study's own mesh."""

    def limit(self, kind: str, options: Mapping[str, Any]) -> Limit:
        """The limit from automatic meshes."""


RegionGoal = Callable[[RegionBounds], tuple[float, Limit]]
"""Gives a bound that a design may be measured against, on the study's mesh and as a limit."""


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
    solve: Callable[[ProblemContext, ProblemOptionsT], Answer]

    # What it answers.
    quantity: Quantity | None = None
    """The bounded metric, if the whole answer is one bound and the options cannot change it."""
    chosen_quantity: Callable[[ProblemOptionsT], Quantity] | None = None
    """Gives the bounded metric in place of ``quantity``, if the options choose that metric."""
    detail_type: type[Detail] = Detail
    metrics: Mapping[str, Metric] = field(default_factory=dict)
    """The names and units of the metrics that no other kind has."""
    comparison: type[Comparison] = Comparison
    simulates: bool = False
    """Whether the kind drives the metal as it is drawn. Its study can then be another's design."""
    category: Category = "other"
    """The heading under which the kind is offered. It has no effect on the computation."""

    # What it needs of a study.
    needs_plane_wave: bool = False
    takes_feeds: bool = False
    """Whether the kind needs either feeds or a plane wave, but not both."""
    needs_feeds: bool = False
    """Whether the kind needs feeds, so that a plane wave is not enough."""
    needs_control: bool = True
    needs_loss: Callable[[ProblemOptionsT], bool] = lambda options: False
    uses_excitation: Callable[[ProblemOptionsT], bool] = lambda options: False
    """Whether these options call for the excitation V, where the kind does not always need it."""
    takes_own_arrays: bool = False
    """Whether its options can name the user's arrays, in ``files`` or among supplied operators."""
    check: Callable[[ProblemOptionsT], Any] = lambda options: None
    """Raises ``KeyedError`` for options that cannot work together."""
    check_arrays: Callable[[ProblemOptionsT, Shapes, int], None] = lambda *arguments: None
    """Raises ``KeyedError`` for a named array whose shape does not fit the number of unknowns."""

    # How it is computed.
    always_weighs_loss: bool = False
    """Whether any loss changes the answer, although the kind also has an answer without loss."""
    needs_all_unknowns: bool = False
    """Whether the bound charge of solids must not be eliminated before the kind is solved."""
    takes_smooth_currents: bool = False
    """Whether it can be solved on currents that jump between cells, if only the loss limits it."""
    cuts_metal: bool = False
    """Whether it cuts a design of its own from the regions' own mesh, at each frequency."""
    region_goals: Callable[[ProblemOptionsT], Sequence[RegionGoal]] | None = None
    """Gives the bounds that get the study's tolerance, if the kind stays on its own mesh."""
    effort: Callable[[ProblemOptionsT], Effort] | None = None
    """Gives the effort of a search. If that is stopped, the best design so far is the answer."""
    cost: Callable[[ProblemOptionsT], Cost] = usual_cost
    formulate: Callable[[ProblemContext, ProblemOptionsT], Formulation] | None = None
    """Gives the first QCQP that ``solve`` solves, for the wizard. None means that it has none."""
    verify: Callable[[ProblemContext, ProblemOptionsT, Answer], Iterable[Finding]] | None = None
    """Checks what an answer of ``solve`` states, using nothing but the context's operators."""

    @property
    def options(self) -> tuple[Option, ...]:
        return self.options_type.declared()

    def quantity_of(self, options: ProblemOptionsT) -> Quantity | None:
        """The metric that ``bound`` limits with these options."""
        return self.quantity if self.chosen_quantity is None else self.chosen_quantity(options)

    def weighs_loss(self, options: ProblemOptionsT) -> bool:
        return self.always_weighs_loss or self.needs_loss(options)
