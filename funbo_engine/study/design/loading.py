"""Loading designs from a study's ``[[design]]`` files, or from an earlier result."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.errors import InputError, error_in_file
from funbo_engine.geometry.board_model.packing import is_board_path
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.notes import caution, remark
from funbo_engine.operators.excitation.plane_wave import polarization_vector, spherical_frame, unit
from funbo_engine.options import KeyedError
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metrics import POWERS
from funbo_engine.study.design.assumptions import (
    Placement,
    constraint_caveats,
    null_caveat,
    wave_caveat,
)
from funbo_engine.study.design.caveats import Caveat, CaveatKind, design_point
from funbo_engine.study.design.drawn_board import DRAWN_ANTENNA, drawn_study
from funbo_engine.study.design.impedance_q import impedance_points
from funbo_engine.study.design.touchstone import Reflection, read_touchstone
from funbo_engine.study.drivers.adaptive.driver import Compute, snapshots
from funbo_engine.study.execution.job import Job, compute_serially
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.io.toml import load_study
from funbo_engine.study.model import DesignFile, Frequency, Study
from funbo_engine.study.postprocess.metric_values import design_estimates, directive_estimates
from funbo_engine.study.result import Design, DesignPoint, Point, Result

_DIRECTIONAL = ("directivity", "gain", "gain_over_q")
_FINER = caution(
    "finer-design",
    "It is meshed more finely than the bound, so it may beat the bound by as much as the mesh "
    "error.",
)
_NO_SHAPE = (
    "Supplied matrices have no shape, so the shapes of the design and the bound cannot be compared."
)
_NO_FAR_FIELD = "Its far field cannot be checked in the bound's directions."
_IMPEDANCE_WARNINGS = (
    remark(
        "q-from-impedance",
        "Q is estimated from the slope of the impedance. It includes losses, so it is the "
        "efficiency times the radiation Q, and it may lie below the bound.",
    ),
    remark(
        "q-from-impedance",
        "The estimate fails where resonances lie close together, or if a cable or a matching "
        "network lies between the antenna and the reference plane.",
    ),
    remark(
        "q-from-impedance",
        "The file does not describe the antenna's shape. Check that the antenna fits in the "
        "bound's region.",
    ),
)


@dataclass(frozen=True, eq=False)
class _Simulation:
    name: str
    job: Job

    @property
    def seconds(self) -> float:
        return self.job.estimate().seconds

    def beside(
        self, bound: Result, monitor: Monitor, compute: Compute = compute_serially
    ) -> Design:
        message = f"Simulating {self.name}"
        named = Monitor(lambda fraction, _: monitor.report(fraction, message), monitor.cancel)
        (last,) = deque(snapshots(self.job, named, compute), maxlen=1)
        job, points = last.job, tuple(last.points.values())
        own = Result(study=job.study, structure=job.structure, unknowns=job.unknowns, points=points)
        return design_from_result(own, bound, self.name)


@dataclass(frozen=True, eq=False)
class _Measurement:
    name: str
    reflection: Reflection
    seconds: float = 0.0

    def beside(
        self, bound: Result, monitor: Monitor, compute: Compute = compute_serially
    ) -> Design:
        monitor.report(0.0, f"Estimating the Q of {self.name}")
        options, points = bound.study.problem.options, []
        unchecked = "Its far field is not known, so it may miss the bound's nulls."
        for point in impedance_points(self.reflection, monitor):
            caveats = [Caveat(CaveatKind.UNCERTAIN, point.caveat)]
            caveats += constraint_caveats(point.metrics, options)
            caveats.append(Caveat(CaveatKind.UNCHECKED, unchecked if options.nulls else ""))
            points.append(_point(point.hz, point.metrics, caveats, bound))
        warnings = (*_IMPEDANCE_WARNINGS, *(remark("port", note) for note in self.reflection.notes))
        return Design(name=self.name, points=tuple(points), warnings=warnings)


def open_design(
    file: DesignFile, bound: Study, frequencies: Sequence[float | None]
) -> _Simulation | _Measurement:
    """Read and check a design for a bound at ``frequencies`` in hertz, computing nothing yet."""
    hz = tuple(sorted({value for value in frequencies if value is not None}))
    if not hz:
        raise InputError(
            "the bound has no frequency at which to compare the design. Add hz to the [frequency] "
            "table."
        )
    is_board = file.feed is not None or is_board_path(file.path)
    if file.path.suffix.lower() != ".toml" and not is_board:
        return _Measurement(file.name or file.path.stem, read_touchstone(file.path, file.port))
    if file.port != 1:
        raise KeyedError("port", "is only for Touchstone files. Remove it.")
    study = drawn_study(bound, file) if is_board else load_study(file.path)
    if not study.problem.declaration.simulates:
        raise InputError(
            f"{file.path}: its kind is {study.problem.kind}, which is not a design. Choose a "
            'study with kind = "simulate".'
        )
    # Supplied operators hold at their own frequency only.
    frequency = Frequency("hz", hz) if study.operators is None else study.frequency
    try:
        job = prepare(replace(study, frequency=frequency, designs=()))
    except InputError as error:
        raise error_in_file(file.path, error) from None
    if job.frequencies[0][0] is None:
        raise InputError(
            f"{file.path}: its frequency is not stated. Add hz to its [frequency] table."
        )
    name = DRAWN_ANTENNA if is_board else study.title or file.path.stem
    return _Simulation(file.name or name, job)


def load_design(file: DesignFile, bound: Result, monitor: Monitor = SILENT) -> Design:
    """Read a Touchstone file, or simulate a study at the bound's frequencies."""
    frequencies = [point.hz for point in bound.points]
    return open_design(file, bound.study, frequencies).beside(bound, monitor)


def design_from_result(design: Result, bound: Result, name: str) -> Design:
    """A simulated or optimized design in the bound's terms. It assembles and solves nothing."""
    meshed = design.structure is not None and bound.structure is not None
    placement = Placement(design, bound) if meshed else None
    options, points = bound.study.problem.options, []
    by_frequency = {point.hz: point for point in design.points if point.hz is not None}
    for hz, point in sorted(by_frequency.items()):
        if not point.metrics:
            points.append(design_point(hz, {}, [Caveat(CaveatKind.FAILED, point.message)]))
            continue
        metrics, caveats = _in_the_bounds_directions(design, point, options)
        if point.quoted_metrics is not point.metrics:
            metrics = _of_the_finished_metal(point, metrics)
        estimates = _of_the_true_shape(design, point, metrics)
        metrics |= {key: estimate.value for key, estimate in estimates.items()}
        caveats += constraint_caveats(metrics, options)
        if placement is None:
            caveats.append(Caveat(CaveatKind.UNCHECKED, _NO_SHAPE))
        else:
            caveats += placement.caveats(hz)
        if bound.study.problem.declaration.needs_plane_wave and "extinct_power" in metrics:
            caveats.append(wave_caveat(design.study.plane_wave, bound.study.plane_wave))
            metrics = _under_the_bounds_wave(metrics, design, bound)
        found = _point(hz, metrics, caveats, bound)
        points.append(replace(found, metrics=_with_errors(found.metrics, estimates)))
    warnings = [_FINER] if placement is not None and placement.finer else []
    warnings += [warning for point in design.points for warning in point.warnings]
    return Design(name=name, points=tuple(points), warnings=tuple(dict.fromkeys(warnings)))


def _of_the_finished_metal(point: Point, aimed: Mapping[str, float]) -> dict[str, float]:
    """The metrics of a found shape's finished metal.

    Its current is not kept, so in another direction it gets the directivity of the searched shape.
    """
    metrics = dict(point.quoted_metrics)
    if "directivity" in aimed and aimed["directivity"] != point.metrics.get("directivity"):
        known = {key: Estimate(value, 0.0) for key, value in metrics.items()}
        found = directive_estimates(Estimate(aimed["directivity"], 0.0), known)
        metrics |= {key: estimate.value for key, estimate in found.items()}
    return metrics


def _of_the_true_shape(
    design: Result, point: Point, metrics: Mapping[str, float]
) -> dict[str, Estimate]:
    """The limits of a design with a tolerance. Its ``metrics`` are in the bound's direction."""
    estimates = design_estimates(design, point)
    own, directivity = estimates.get("directivity"), metrics.get("directivity")
    if own is not None and directivity not in (None, point.metrics["directivity"]):
        # Only the design's own direction was followed, so another takes its error from that one.
        error = own.error + abs(own.value - point.metrics["directivity"])
        estimates |= directive_estimates(Estimate(metrics["directivity"], error), estimates)
    return estimates


def _with_errors(
    metrics: Mapping[str, float], estimates: Mapping[str, Estimate]
) -> dict[str, float]:
    """Add the errors. Each is scaled as its value was when it was put in the bound's terms."""
    return dict(metrics) | {
        f"error_{key}": own.error * abs(metrics[key] / own.value if own.value else 1.0)
        for key, own in estimates.items()
        if key in metrics
    }


def _point(
    hz: float, metrics: Mapping[str, float], caveats: Sequence[Caveat], bound: Result
) -> DesignPoint:
    """A point whose normalized Q has the bound's ka, so that both can share an axis."""
    metrics = {key: value for key, value in metrics.items() if key != "q_normalized"}
    ka_per_hz = next((p.ka / p.hz for p in bound.points if p.ka and p.hz), None)
    if "q" in metrics and ka_per_hz is not None:
        metrics["q_normalized"] = (ka_per_hz * hz) ** 3 * metrics["q"]
    return design_point(hz, metrics, caveats)


def _under_the_bounds_wave(
    metrics: Mapping[str, float], design: Result, bound: Result
) -> dict[str, float]:
    """The powers at the bound's amplitude, and the cross-sections over the bound's shadow."""
    own, wanted = design.study.plane_wave, bound.study.plane_wave
    scaled = {
        key: value
        for key, value in metrics.items()
        if not key.endswith("_normalized") and key != "shadow_area"
    }
    if own is None or wanted is None:
        return scaled
    shadow = next((p.metrics["shadow_area"] for p in bound.points if "shadow_area" in p.metrics), 0)
    for process, power in POWERS.items():
        scaled[power] *= wanted.flux / own.flux
        if shadow:
            scaled[f"{process}_normalized"] = scaled[f"{process}_cross_section"] / shadow
    return scaled


def _in_the_bounds_directions(
    design: Result, point: Point, options: ProblemOptions
) -> tuple[dict[str, float], list[Caveat]]:
    """The metrics with the bound's direction and polarization, and any caveat on its nulls."""
    metrics, nulls = dict(point.metrics), options.nulls
    direction, polarization = options.direction, options.polarization
    directions = [*nulls, *([] if direction is None else [direction])]
    radiated = metrics.get("radiated_power") or metrics.get("scattered_power")
    if not directions or not radiated:
        return metrics, []
    if design.discretization is None or point.current is None or point.hz is None:
        own = design.study.problem.options
        if (own.direction, own.polarization) != (direction, polarization):
            metrics = {key: value for key, value in metrics.items() if key not in _DIRECTIONAL}
        return metrics, [Caveat(CaveatKind.UNCHECKED, _NO_FAR_FIELD)]
    rows = design.discretization.far_field_rows(point.hz, np.array([unit(d) for d in directions]))
    # Scaled so that the squared length of each is the directivity.
    fields = rows @ point.current * math.sqrt(2 * math.pi / (VACUUM_IMPEDANCE * radiated))
    directivities = np.linalg.norm(fields, axis=1) ** 2
    if direction is not None:
        directivity = float(directivities[-1])
        if polarization is not None:
            wanted = spherical_frame(unit(direction)) @ polarization_vector(direction, polarization)
            directivity = float(abs(np.vdot(wanted, fields[-1])) ** 2)
        metrics["directivity"] = directivity
        if "efficiency" in metrics:
            metrics["gain"] = directivity * metrics["efficiency"]
        if "q" in metrics:
            metrics["gain_over_q"] = directivity / metrics["q"]
    missed = null_caveat(np.array(nulls), directivities[: len(nulls)]) if nulls else ""
    return metrics, [Caveat(CaveatKind.NULL, missed)]
