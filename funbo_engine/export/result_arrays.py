"""A result as named rectangular arrays. The first axis is the frequency, and NaN fills the gaps."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.export.archives import mesh_arrays
from funbo_engine.export.limits import limit_numbers
from funbo_engine.problems.kind import FrontProof
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.matching import ports_of
from funbo_engine.study.result import Design, Point, Result
from funbo_engine.study.variation.case_values import cases_of, shared_assumptions
from funbo_engine.study.variation.parameters import PARAMETERS

# Both parts, so that no part of a missing number reads as zero.
_NO_PHASOR = complex(np.nan, np.nan)
_OF_EACH_POINT = ("hz", "ka", "bound", "achieved", "gap", "status", "warnings", "message")
_PREFIXES = ("metric_", "layout_", "limit", "verdict")


def result_arrays(result: Result, first: int) -> dict[str, Any]:
    """The arrays of a result. Their indices are counted from ``first``."""
    points, size = result.points, result.unknowns
    arrays: dict[str, Any] = {
        "title": result.study.title,
        "kind": result.study.problem.kind,
        "assumptions": assumptions(result.study),
        "unknowns": size,
        "status": [point.status for point in points],
        "warnings": [" ".join(point.warnings) for point in points],
        "message": [point.message for point in points],
    }
    for key in ("hz", "ka", "bound", "achieved", "gap"):
        arrays[key] = np.array([getattr(point, key) for point in points], dtype=float)
    arrays |= _limits(points) | _verdicts(points)
    if any(result.feed_widths):
        arrays["feed_width"] = np.array(result.feed_widths)
    arrays |= _by_metric("metric", [point.metrics for point in points])
    if any(point.current is not None for point in points):
        currents = [() if point.current is None else point.current for point in points]
        arrays["current"] = _padded(currents, _NO_PHASOR)
    arrays |= _by_constraint("residual", [point.residuals for point in points])
    arrays |= _by_constraint("multiplier", [p.proof.multipliers if p.proof else {} for p in points])
    arrays |= _fronts(points, size) | _front_proofs(points)
    arrays |= _modes(points, size) | _layouts(points, size)
    arrays |= _feeds(result)
    arrays |= _designs(result.designs, first)
    if result.structure is not None:
        arrays |= mesh_arrays(result.study, result.structure, first)
    if "current" in arrays and "cell_centroids" in arrays and result.discretization is not None:
        columns, places = arrays["current"].T, arrays["cell_centroids"]
        densities = result.discretization.polarization_current(columns, places)
        arrays["cell_current"] = densities.transpose(2, 0, 1)
    return arrays


def _padded(rows: Sequence[Any], fill: complex = np.nan, *inner: int) -> Array:
    """Rows of different lengths as one array; ``inner`` is the shape of an entry."""
    array = np.full((len(rows), max(map(len, rows)), *inner), fill)
    for target, row in zip(array, rows, strict=True):
        if len(row):
            target[: len(row)] = row
    return array


def _keys(tables: Sequence[Mapping[str, float]]) -> list[str]:
    return list(dict.fromkeys(key for table in tables for key in table))


def _by_metric(prefix: str, tables: Sequence[Mapping[str, float]]) -> dict[str, Array]:
    return {
        f"{prefix}_{key}": np.array([table.get(key) for table in tables], dtype=float)
        for key in _keys(tables)
    }


def _by_constraint(name: str, tables: Sequence[Mapping[str, float]]) -> dict[str, Any]:
    """Put the values of all constraints into one matrix.

    There can be thousands of constraints, and their names are not valid variable names.
    """
    if not (keys := _keys(tables)):
        return {}
    values = np.array([[table.get(key) for key in keys] for table in tables], dtype=float)
    return {name: values, f"{name}_name": keys}


def _limits(points: Sequence[Point]) -> dict[str, Any]:
    limits = [point.limit for point in points]
    if not any(limits):
        return {}
    tables = [limit_numbers(limit) for limit in limits]
    steps = [limit.steps if limit else () for limit in limits]
    return {key: np.array([t.get(key) for t in tables], dtype=float) for key in _keys(tables)} | {
        "limit_metric": [limit.metric if limit else "" for limit in limits],
        "limit_converged": np.array([bool(limit and limit.converged) for limit in limits]),
        "limit_shortfall": [limit.shortfall if limit else "" for limit in limits],
        "limit_step_unknowns": _padded([[step.unknowns for step in own] for own in steps]),
        "limit_step_value": _padded([[step.value for step in own] for own in steps]),
    }


def _verdicts(points: Sequence[Point]) -> dict[str, Any]:
    if not any(point.band for point in points):
        return {}
    edges = [(p.band.low, p.band.high) if p.band else (np.nan, np.nan) for p in points]
    return {
        "band": np.array(edges),
        "verdict": [point.verdict or "" for point in points],
        "verdict_reason": [point.verdict_reason or "" for point in points],
    }


def _fronts(points: Sequence[Point], size: int) -> dict[str, Any]:
    fronts = [point.front for point in points]
    if not any(fronts):
        return {}
    return {
        "front_count": [len(front) for front in fronts],
        "front_current": _padded([[p.current for p in f] for f in fronts], _NO_PHASOR, size),
    } | {
        f"front_{key}": _padded([[p.metrics.get(key, np.nan) for p in f] for f in fronts])
        for key in _keys([p.metrics for front in fronts for p in front])
    }


def _front_proofs(points: Sequence[Point]) -> dict[str, Any]:
    fronts = [[member.proof for member in point.front] for point in points]
    names = _keys([proof.multipliers for front in fronts for proof in front if proof])
    if not names:
        return {}
    arrays: dict[str, Any] = {
        f"front_proof_{key}": _padded(
            [np.array([proof and getattr(proof, key) for proof in f], float) for f in fronts]
        )
        for key in (field.name for field in fields(FrontProof) if field.name != "multipliers")
    }
    multipliers = [
        np.array([[proof and proof.multipliers.get(n) for n in names] for proof in front], float)
        for front in fronts
    ]
    arrays["front_multiplier"] = _padded(multipliers, np.nan, len(names))
    return arrays | {"front_multiplier_name": names}


def _modes(points: Sequence[Point], size: int) -> dict[str, Any]:
    sets = [point.modes for point in points]
    if not any(sets):
        return {}
    weights = [[_NO_PHASOR if m.weight is None else m.weight for m in modes] for modes in sets]
    return {
        "mode_count": [len(modes) for modes in sets],
        "mode_eigenvalue": _padded([[m.eigenvalue for m in modes] for modes in sets]),
        "mode_weight": _padded(weights, _NO_PHASOR),
        "mode_current": _padded([[m.current for m in modes] for modes in sets], _NO_PHASOR, size),
    }


def _layouts(points: Sequence[Point], size: int) -> dict[str, Any]:
    layouts = [point.layout for point in points]
    if not any(layouts):
        return {}
    removed = np.zeros((len(points), size), bool)
    for row, layout in zip(removed, layouts, strict=True):
        if layout is not None:
            row[layout.removed] = True
    metrics = [layout.metal_metrics if layout else {} for layout in layouts]
    return {"layout_removed": removed} | _by_metric("layout", metrics)


def _feeds(result: Result) -> dict[str, Any]:
    found = [ports_of(result.study, point) for point in result.points]
    if (known := next(filter(None, found), None)) is None:
        return {}
    count = len(known.references)
    return {
        "feed_reference": known.references,
        "feed_impedance": _padded([p.impedances if p else () for p in found], _NO_PHASOR),
        "feed_s": _padded([p.s if p else () for p in found], _NO_PHASOR, count),
    }


def _designs(designs: Sequence[Design], first: int) -> dict[str, Any]:
    """The arrays of the designs. Each has its own frequencies, so their points are concatenated."""
    if not designs:
        return {}
    points = [point for design in designs for point in design.points]
    return {
        "design_name": [design.name for design in designs],
        "design_warnings": [" ".join(design.warnings) for design in designs],
        "design_index": np.repeat(
            first + np.arange(len(designs)), [len(design.points) for design in designs]
        ),
        "design_hz": [point.hz for point in points],
        "design_caveat": [point.caveat for point in points],
    } | _by_metric("design", [point.metrics for point in points])


def variation_arrays(result: Result, first: int) -> dict[str, Any]:
    """The arrays of a variation. Meshes and currents are left out, as their sizes differ."""
    study, cases = result.study, cases_of(result)
    assert study.vary is not None and result.variation is not None
    found, parameter = result.variation.conclusion, PARAMETERS[study.vary.parameter]
    arrays: dict[str, Any] = {
        "title": study.title,
        "kind": study.problem.kind,
        "assumptions": shared_assumptions(study),
        "parameter": study.vary.parameter,
        "value": [case.value for case in cases],
        "unknowns": [case.result.unknowns for case in cases],
        "outcome": found.outcome,
        "found": np.nan if found.value is None else found.value,
        "conclusion": " ".join(filter(None, (f"{found.headline}.", found.shortfall, *found.notes))),
    }
    if parameter.of_region:
        arrays["center"] = [case.result.study.regions[study.vary.region].center for case in cases]
    tables = [_of_each_point(case.result, first) for case in cases]
    for key in dict.fromkeys(key for table in tables for key in table):
        model = next(table[key] for table in tables if key in table)
        missing = np.full(model.shape, {"U": "", "b": False}.get(model.dtype.kind, np.nan))
        arrays[key] = np.array([table.get(key, missing) for table in tables])
    return arrays


def _of_each_point(result: Result, first: int) -> dict[str, Any]:
    return {
        key: np.asarray(value)
        for key, value in result_arrays(result, first).items()
        if (key in _OF_EACH_POINT or key.startswith(_PREFIXES)) and np.ndim(value) == 1
    }
