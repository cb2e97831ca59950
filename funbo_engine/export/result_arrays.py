"""A result as named rectangular arrays, in which NaN fills the gaps.

The first axis is the frequency. In a variation it is the value, and the second is the frequency.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from funbo_engine.export.archives import mesh_arrays
from funbo_engine.problems.fields import Output, arrays_by_key, is_empty
from funbo_engine.study.point_fields import POINT_FIELDS, fields_with
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.matching import FEEDS, ports_of
from funbo_engine.study.result import Design, Result
from funbo_engine.study.variation.case_values import cases_of, shared_assumptions
from funbo_engine.study.variation.parameters import PARAMETERS


def result_arrays(result: Result, first: int) -> dict[str, Any]:
    """The arrays of a result. Their indices are counted from ``first``."""
    arrays: dict[str, Any] = {
        "title": result.study.title,
        "kind": result.study.problem.kind,
        "assumptions": assumptions(result.study),
        "unknowns": result.unknowns,
    }
    for output, values in _outputs(result):
        arrays |= output.write(values)
    if any(result.feed_widths):
        arrays["feed_width"] = np.array(result.feed_widths)
    arrays |= _designs(result.designs, first)
    if result.structure is not None:
        arrays |= mesh_arrays(result.study, result.structure, first)
    if "current" in arrays and "cell_centroids" in arrays and result.discretization is not None:
        columns, places = arrays["current"].T, arrays["cell_centroids"]
        densities = result.discretization.polarization_current(columns, places)
        arrays["cell_current"] = densities.transpose(2, 0, 1)
    return arrays


def _outputs(result: Result) -> Iterator[tuple[Output, list[Any]]]:
    """Each array that the result has, with the values of its field at all points."""
    points = result.points
    found = [(FEEDS, [ports_of(result.study, point) for point in points])]
    for field in fields_with(*(type(point.detail) for point in points)):
        is_shared = field in POINT_FIELDS
        own = (p.value_of(field) if is_shared or field in p.detail.FIELDS else None for p in points)
        found.append((field, list(own)))
    for field, values in found:
        if field.is_always_written or field.has_array_always or not all(map(is_empty, values)):
            yield from ((output, values) for output in field.of("arrays"))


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
    } | arrays_by_key("design_", [point.metrics for point in points])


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
    tables = [_of_each_point(case.result) for case in cases]
    for key in dict.fromkeys(key for table in tables for key in table):
        model = next(table[key] for table in tables if key in table)
        missing = np.full(model.shape, {"U": "", "b": False}.get(model.dtype.kind, np.nan))
        arrays[key] = np.array([table.get(key, missing) for table in tables])
    return arrays


def _of_each_point(result: Result) -> dict[str, Any]:
    return {
        key: np.asarray(array)
        for output, values in _outputs(result)
        if output.shape == "P" and output.in_variations
        for key, array in output.write(values).items()
    }
