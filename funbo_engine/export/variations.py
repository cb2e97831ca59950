"""The numbers of a variation as arrays. Each value is a row, and each frequency a column."""

from typing import Any

import numpy as np

from funbo_engine.export.result_arrays import result_arrays
from funbo_engine.study.result import Result
from funbo_engine.study.variation.case_values import cases_of, shared_assumptions
from funbo_engine.study.variation.parameters import PARAMETERS

_OF_EACH_POINT = ("hz", "ka", "bound", "achieved", "gap", "status", "warnings", "message")
_PREFIXES = ("metric_", "layout_", "limit", "verdict")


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
