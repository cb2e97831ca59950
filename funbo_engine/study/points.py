"""The figures at each frequency: those of a run, and those of the designs beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from funbo_engine.arrays import Complexes
from funbo_engine.notes import Note
from funbo_engine.problems.answer import Answer, Detail
from funbo_engine.problems.antenna.weighted_sums import FrontProof
from funbo_engine.problems.bands import Band
from funbo_engine.problems.fields import is_empty
from funbo_engine.problems.pareto.detail import FrontPoint, ParetoDetail, front_of
from funbo_engine.problems.shape_search.detail import Layout, ShapeDetail, layout_of
from funbo_engine.problems.simulate.detail import SimulationDetail, admittance_of
from funbo_engine.problems.specification.detail import SpecificationDetail, trade_off_of
from funbo_engine.problems.specification.verdict import Verdict, reason_for, verdict_of
from funbo_engine.study.point_fields import fields_with
from funbo_engine.units import Unit, prefixed_unit

_RELEASED_DETAILS = (ParetoDetail, SpecificationDetail, ShapeDetail, SimulationDetail)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class _PlacedAnswer(Answer):
    hz: float | None
    ka: float | None
    seconds: float = 0.0


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Point(_PlacedAnswer):
    """The answer at one frequency, in SI units.

    Currents are peak phasors for the time dependence exp(jωt). A current I radiates the power
    ½ IᴴR₀I, and docs/concepts/problems.md gives the formula of each metric. The bounds follow
    Liska, Jelinek and Capek (2021), and hold for the currents that this mesh can carry.

    Attributes:
        hz: The frequency. It is None only for supplied operators that do not state it.
        ka: The wavenumber times the radius of the smallest sphere around the structure. It is None
            only for supplied operators that do not state their size.
        status: ``"optimal"`` if the bound is proved and the current reaches it, ``"bound-only"``
            if a gap remains, ``"infeasible"`` if no current meets the constraints, ``"simulated"``
            for the figures of a given design, and ``"failed"`` if there is no answer. A
            specification has ``"no-bound"`` where its region is too large to have a Q.
        bound: The dual value, which no current beats. It has the unit of the problem's metric:
            none for Q, δ, gain and D/Q, and watts for absorption, scattering and extinction. It is
            None if the problem has no single bound.
        limit: If the study has a tolerance, the estimate for the region itself, with its ``value``
            and its absolute ``error`` (docs/concepts/meshing.md). Otherwise None.
        achieved: The bounded metric, evaluated on ``current`` with the full operators.
        gap: The relative distance between ``bound`` and ``achieved``, or between a front and the
            true one.
        residuals: For each constraint by name, its relative violation by ``current``.
        metrics: The figures of ``current`` by name, such as ``"q"`` and ``"efficiency"``.
        warnings: What a reader must know about these numbers.
        message: Why there is no number, if there is none.
        code: The cause of ``message`` as a fixed word (docs/reference/errors.md), or else empty.
        key: The study's key at fault, if a single one is.
        remedies: Fixed words for the changes that may give a number.
        traceback: If ``code`` is ``"internal-error"``, the traceback to quote in a bug report.
        current: A complex array of shape (N,), or None. Each entry is the current through the edge
            of one RWG function, in amperes. The current of an antenna bound radiates 1 W.
        front: The points of a Pareto front, each with its ``metrics``, ``current`` and ``proof``.
        modes: The characteristic modes, X I = λ R₀ I. Each has its ``eigenvalue`` λ, a ``current``
            that radiates 1 W, and a ``weight`` whose squared magnitude is the mode's share of the
            power that this point's current radiates.
        proof: The solver's ``route``, the Lagrange ``multipliers`` by constraint, and the
            ``history`` of the bound. It is None if no QCQP was solved.
        band: For a specification, the band that this point judges, with its ``low`` and ``high``
            edge in hertz. ``hz`` is their geometric mean. Otherwise None.
        trade_off: For a specification, the proofs behind its curve of efficiency and bandwidth.
    """

    def __repr__(self) -> str:
        """A short summary without the currents and the proofs, which would fill a screen."""
        numbers = {name: getattr(self, name) for name in ("hz", "ka", "bound")}
        parts = [f"{name}={value:.6g}" for name, value in numbers.items() if value is not None]
        if self.limit is not None:
            parts.append(f"limit={self.limit.value:.6g} ± {self.limit.error:.2g}")
        words = {name: getattr(self, name) for name in ("status", "verdict", "code")}
        parts += [f"{name}={str(word)!r}" for name, word in words.items() if word]
        parts += [f"{len(self.warnings)} in warnings"] if self.warnings else []
        return f"<Point {', '.join(parts)}>"

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data in SI units, without the currents."""
        data: dict[str, Any] = {}
        for field in fields_with(type(self.detail)):
            data |= field.write("json", self.value_of(field))
        return dict(strict_json(data))

    # What follows is for the public API. The engine and the window read the detail.

    def __init__(self, **values: Any) -> None:
        """Take the fields, and also the attributes below that stand for those of the detail."""
        detail = values.get("detail", Detail())
        for detail_type in _RELEASED_DETAILS:
            names = [field.name for field in fields(detail_type)]
            if given := {name: values.pop(name) for name in names if name in values}:
                own = (vars(detail) if isinstance(detail, detail_type) else {}) | given
                if not is_empty(own.get(names[0])):
                    detail = detail_type(**own)
                elif isinstance(detail, detail_type):
                    detail = SimulationDetail() if detail_type is SimulationDetail else Detail()
        super().__init__(**values | {"detail": detail})

    @property
    def verdict(self) -> Verdict | None:
        """``"impossible"`` or ``"not-ruled-out"`` for a specification.

        It is None for other problems, and where the computation broke off. See
        docs/concepts/specification.md.
        """
        return verdict_of(self)

    @property
    def verdict_reason(self) -> str | None:
        """Why the verdict is what it is, as a fixed word such as ``"too-close-to-call"``."""
        return None if (reason := reason_for(self)) is None else reason.value

    @property
    def band(self) -> Band | None:
        return self.detail.judged_band

    @property
    def trade_off(self) -> tuple[FrontProof, ...]:
        return trade_off_of(self)

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        return front_of(self)

    @property
    def layout(self) -> Layout | None:
        return layout_of(self)

    @property
    def admittance(self) -> Complexes | None:
        return admittance_of(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignPoint:
    hz: float
    metrics: Mapping[str, float]
    """The metrics, for the bound's direction, wave amplitude, ka and shadow area.

    Any key may be missing. A design with a tolerance also has the absolute error of each estimate,
    as ``error_KEY``.
    """
    caveat: str = ""
    """Why the bound need not hold for the design here, such as a null that it does not meet."""
    caveat_kinds: tuple[str, ...] = ()
    """One word for each kind of reason in ``caveat``, such as "null" or "material"."""

    def error_of(self, key: str) -> float:
        """The error of a metric that is an estimate for the design's true shape, and otherwise
        zero.
        """
        return self.metrics.get(f"error_{key}", 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A simulated or measured design, to be compared with a bound."""

    name: str
    points: tuple[DesignPoint, ...]
    """The points, in order of rising frequency."""
    warnings: tuple[Note, ...] = ()


def frequency_unit(points: Sequence[Point]) -> Unit:
    """The unit in which all the frequencies of a run are shown: that of the lowest."""
    lowest = min(points, key=lambda point: point.hz or math.inf, default=None)
    if lowest is not None and (band := lowest.detail.judged_band) is not None:
        return band.unit
    return prefixed_unit((lowest and lowest.hz) or 1.0, "Hz")


def strict_json(data: Any) -> Any:
    """Convert ``data`` to plain floats, with None in place of any that is not finite."""
    if isinstance(data, dict):
        return {key: strict_json(value) for key, value in data.items()}
    if isinstance(data, list):
        return [strict_json(value) for value in data]
    if isinstance(data, float):
        return float(data) if math.isfinite(data) else None
    return data
