"""What a problem answers at one frequency: the part that all kinds share, and a typed detail."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from funbo_engine.arrays import Complexes, Indices
from funbo_engine.errors import Diagnosis
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import Note
from funbo_engine.problems.bands import Band
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.fields import Field
from funbo_engine.problems.limit import ErrorWeights, Limit
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import without_rounding
from funbo_engine.problems.verification.findings import Finding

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


@dataclass(frozen=True, eq=False)
class Mode:
    """A characteristic mode, scaled to radiate 1 W."""

    eigenvalue: float
    current: Complexes
    weight: complex | None = None
    """The weight of this mode in the answer's current. |weight|² is its share of the radiation."""


@dataclass(frozen=True)
class Quantity:
    """The metric that ``bound`` limits, and the side from which it does so."""

    metric: str
    """The key of the metric in ``metrics``."""
    lowest: bool
    """True for a lower bound, and false for an upper bound."""


@dataclass(frozen=True, eq=False)
class LabelledCurrent:
    key: str
    """Its name in files, such as "mode_2"."""
    label: str
    current: Complexes
    metrics: Mapping[str, float]


class Guide(NamedTuple):
    """A current whose mesh error decides where the mesh is refined."""

    current: Complexes
    weights: ErrorWeights
    is_illuminated: bool = False


class TrackedValue(NamedTuple):
    """A value that is followed from mesh to mesh, and gets a limit."""

    value: float
    scale: float
    """The value to which the tolerance is relative."""
    guide: Guide


class FeedNetwork(NamedTuple):
    """What the feeds of a design show. A single feed's impedance is in the quoted metrics."""

    admittance: Complexes | None
    """With several feeds, the admittance matrix in siemens."""
    sweep: Sequence[tuple[float, Complexes]] = ()
    """If the design belongs to this point alone, its admittances at multiples of the frequency."""
    owner: str = ""
    """The field whose CSV row and JSON get the figures, if they are not the point's own."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundShape:
    """Metal that was cut from the region. The answer's current is zero on ``removed``."""

    removed: Indices
    """The basis functions that were taken out."""
    metal: Mesh | None = None
    """The metal that is left, with real slots along the removed edges, once the search is over."""

    @property
    def identity(self) -> list[int]:
        """Two searches of one study have found the same shape if this is equal."""
        return list(self.removed.tolist())

    def gap_width(self, structure: Structure, options: Any) -> float:
        """The width in metres of the real gap at a feed that has no width of its own."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Detail:
    """The part of an answer that only its kind knows.

    Shared code calls these methods, and never asks for the type. As they stand here, they describe
    a single bound with one current. Their ``options`` are those of the kind.
    """

    FIELDS: ClassVar[tuple[Field, ...]] = ()
    """How the fields of a subclass are stored, written and documented."""
    leads_with_floors: ClassVar[bool] = False
    """Whether the ``leading_values`` are lower bounds."""

    @property
    def judged_band(self) -> Band | None:
        """The band that the answer is about, if it is not about one frequency."""
        return None

    @property
    def shape(self) -> FoundShape | None:
        """The metal to build, if the answer is a design."""
        return None

    def feed_network(self) -> FeedNetwork | None:
        """What the study's feeds show, if the answer drives them."""
        return None

    def currents(self) -> list[LabelledCurrent]:
        """The currents that are shown in place of the answer's own."""
        return []

    def convert_currents(self, convert: Callable[[Complexes], Complexes]) -> Self:
        """Pass the ``currents`` through ``convert``, which takes them as columns."""
        return self

    def quoted_metrics(self, answer: "Answer") -> Mapping[str, float]:
        return answer.metrics

    def leading_values(self, answer: "Answer", options: Any) -> dict[str, float]:
        """The values that stand for an answer without metrics. A variation compares the first."""
        return {}

    def asked_figures(
        self, answer: "Answer", options: Any, quantity: Quantity | None
    ) -> Mapping[str, float]:
        """The figures that the study asks about. A hopeless value among them gets a warning."""
        key = "" if quantity is None else quantity.metric
        return select_metrics(answer, "efficiency" if key == "dissipation" else key)

    def tracked_values(
        self, answer: "Answer", options: Any, quantity: Quantity | None
    ) -> dict[str, TrackedValue]:
        """The values that get a limit if the study has a tolerance, with the main one first."""
        if (guide := answer.guide) is None or quantity is None or answer.bound is None:
            return {}
        return {quantity.metric: TrackedValue(answer.bound, abs(answer.bound), guide)}

    def tracked_label(self, key: str) -> str:
        """The name of one of the tracked values."""
        return METRICS[key].label

    def solid_guides(self, answer: "Answer", context: ProblemContext) -> list[Guide]:
        """The currents whose errors decide how many polynomials the solids get."""
        return [] if (guide := answer.guide) is None else [guide]

    def measured_against(
        self, answer: "AnswerT", options: Any, old: float, new: float
    ) -> "AnswerT":
        """Turn each distance of a design from the bound ``old`` into its distance from ``new``."""
        return answer

    def unchecked_findings(self) -> list[Finding]:
        """The numbers for which a project stores no evidence."""
        return []

    def check_stored(self, options: Any, unknowns: int, feeds: int) -> None:
        """Raise a ``ValueError`` if what was read from a project does not fit its study."""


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
    warnings: tuple[Note, ...] = ()
    message: str = ""
    """Why there is no number, when the status is ``infeasible``, ``no-bound`` or ``failed``."""
    code: str = ""
    """The cause of ``message``, as one of the fixed words in ``errors.Code``."""
    key: str = ""
    """The study's key that is at fault, if a single one is."""
    remedies: tuple[str, ...] = ()
    """The changes that may help, as fixed words in ``errors.Remedy``."""
    traceback: str = ""
    """For an internal error, where in the code it happened."""
    current: Complexes | None = None
    """One peak phasor per basis function, which is the current through its edge in amperes."""
    modes: tuple[Mode, ...] = ()
    proof: Proof | None = None
    detail: Detail = Detail()
    """What only this kind of problem answers. An answer without a number has the plain one."""
    convergence: Convergence | None = None
    """How the bound moves on finer meshes, where that has been checked."""
    limit: Limit | None = None
    """The answer for the region itself, if the study has a tolerance."""
    error_weights: ErrorWeights | None = None
    """The error weights of ``current`` on an automatic mesh. A result no longer has them."""
    volume_errors: Mapping[int, float] = field(default_factory=dict)
    """The relative error from the polynomials of each solid region. It too serves refinement."""

    @property
    def quoted_metrics(self) -> Mapping[str, float]:
        """The metrics that the user is shown."""
        return self.detail.quoted_metrics(self)

    @property
    def labelled_currents(self) -> list[LabelledCurrent]:
        """The currents that can be shown: the detail's or the answer's own, and then the modes."""
        found = self.detail.currents()
        if self.current is not None and self.metrics and not found:
            labels = {"optimal": "Optimal current", "bound-only": "Best current found"}
            label = labels.get(self.status, "Current")
            found = [LabelledCurrent("", label, self.current, self.quoted_metrics)]
        return found + [
            LabelledCurrent(f"mode_{n}", f"Mode {n}: λ = {mode.eigenvalue:.4g}", mode.current, {})
            for n, mode in enumerate(self.modes, start=1)
        ]

    @property
    def all_currents(self) -> dict[str, Complexes]:
        """Every current by its key. That of the answer's own current is empty."""
        own = {} if self.current is None else {"": self.current}
        return own | {each.key: each.current for each in self.labelled_currents}

    @property
    def found_metal(self) -> Mesh | None:
        """The finished metal of a found shape."""
        return None if (shape := self.detail.shape) is None else shape.metal

    @property
    def guide(self) -> Guide | None:
        """The answer's own current with its error weights, while the mesh is being refined."""
        if self.current is None or self.error_weights is None:
            return None
        return Guide(self.current, self.error_weights, "extinct_power" in self.metrics)

    def value_of(self, own: Field) -> Any:
        """The value of one of the answer's fields, or of its detail's."""
        if own.derive is not None:
            return own.derive(self)
        return getattr(self.detail if own in self.detail.FIELDS else self, own.name)

    @property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(self.code, self.message, self.remedies, self.key)


AnswerT = TypeVar("AnswerT", bound=Answer)


def select_metrics(answer: Answer, *keys: str) -> dict[str, float]:
    """Those of these metrics that the answer has. One that is only rounding is zero."""
    metrics = without_rounding(answer.metrics)
    return {key: metrics[key] for key in keys if key in metrics}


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
