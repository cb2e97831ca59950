"""The figures at each frequency: those of a run, and those of the designs beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from funbo_engine.problems.kind import Answer
from funbo_engine.problems.verdict import Verdict, reason_for
from funbo_engine.units import Unit, prefixed_unit


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Point(Answer):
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

    hz: float | None
    ka: float | None
    seconds: float = 0.0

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

    @property
    def verdict(self) -> Verdict | None:
        """``"impossible"`` or ``"not-ruled-out"`` for a specification.

        It is None for other problems, and where the computation broke off. See
        docs/concepts/specification.md.
        """
        return None if (reason := reason_for(self)) is None else reason.verdict

    @property
    def verdict_reason(self) -> str | None:
        """Why the verdict is what it is, as a fixed word such as ``"too-close-to-call"``."""
        return None if (reason := reason_for(self)) is None else reason.value

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data in SI units, without the currents."""
        data: dict[str, Any] = {"hz": self.hz, "ka": self.ka, "status": self.status}
        if self.band is not None:
            data["band"] = [self.band.low, self.band.high]
        for key in ("verdict", "verdict_reason", "bound", "achieved", "gap"):
            if getattr(self, key) is not None:
                data[key] = getattr(self, key)
        if self.limit is not None:
            data["limit"] = self.limit.to_dict()
        data |= {"metrics": dict(self.metrics), "warnings": list(self.warnings)}
        if self.message:
            data["message"] = self.message
        if self.code:
            data |= {"code": self.code, "key": self.key, "remedies": list(self.remedies)}
        if self.residuals:
            data["residuals"] = dict(self.residuals)
        if self.front:
            data["front"] = [dict(point.metrics) for point in self.front]
            data["front_proofs"] = [point.proof and asdict(point.proof) for point in self.front]
        if self.trade_off:
            data["trade_off"] = [asdict(proof) for proof in self.trade_off]
        if self.modes:
            data["modes"] = [
                {"eigenvalue": mode.eigenvalue}
                | ({} if mode.weight is None else {"weight": [mode.weight.real, mode.weight.imag]})
                for mode in self.modes
            ]
        if self.layout is not None:
            data["layout"] = {
                "removed_count": len(self.layout.removed),
                "removed": self.layout.removed.tolist(),
                "metal_metrics": dict(self.layout.metal_metrics),
                "candidates": [dict(metrics) for metrics in self.layout.candidates],
                "narrowest_track": self.layout.narrowest_track,
                "narrowest_gap": self.layout.narrowest_gap,
            }
        if self.proof is not None:
            data["route"] = list(self.proof.route)
            data["multipliers"] = dict(self.proof.multipliers)
        return dict(strict_json(data))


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
    warnings: tuple[str, ...] = ()


def frequency_unit(points: Sequence[Point]) -> Unit:
    """The unit in which all the frequencies of a run are shown: that of the lowest."""
    lowest = min(points, key=lambda point: point.hz or math.inf, default=None)
    if lowest is not None and lowest.band is not None:
        return lowest.band.unit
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
