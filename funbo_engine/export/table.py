"""A result as one CSV table."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from funbo_engine.files import atomic_write
from funbo_engine.problems.fields import Field
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.point_fields import fields_with
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.matching import FEEDS, ports_of
from funbo_engine.study.result import Point, Result
from funbo_engine.study.variation.parameters import PARAMETERS

Row = dict[str, Any]

_CENTER = ("center_x", "center_y", "center_z")
_ALWAYS = ("row", "frequency", "ka", "status", "gap", "warnings", "message", "title")
_PLACE = ("row", "parameter", "value", *_CENTER, "design", "frequency", "ka", "number")
_OUTCOME = (
    *("status", "bound", "achieved", "gap"),
    *("limit", "limit_error", "limit_metric", "limit_converged"),
)
_LAST = ("eigenvalue", "weight_real", "weight_imag", "warnings", "message", "title", "assumptions")
_ASCII_UNITS = str.maketrans({"Ω": "ohm", "²": "^2", "×": "", "°": "deg"})
# Where the list separator is not a comma, a spreadsheet starts a cell inside a quoted text too.
_FORMULA = re.compile(r'(?:^(?=\s*[=+\-@])|(?<=[;\t\r\n])(?="*[=+\-@]))')


def write_table(result: Result, path: Path) -> None:
    rows = _run_rows(result) if result.variation is None else _variation_rows(result)
    rows = [row | {"title": result.study.title} for row in rows]
    used = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    fields = fields_with(*(type(point.detail) for point in result.all_points))
    leading = (key for field in fields if field.leads for key in _column_units([field]))
    first = (*_PLACE, *leading, *_OUTCOME)
    metrics = [key for key in used if key not in first + _LAST]
    metrics.sort(key=lambda key: key.startswith(("limit_", "error_")))
    order = (*first, *metrics, *_LAST)
    columns = [key for key in order if key in used or key in _ALWAYS]
    units = _units(result) | {key: unit for key, unit in _column_units(fields).items() if unit}
    # Without the byte order mark, Excel reads the file in a code page.
    with (
        atomic_write(path) as scratch,
        scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(f"{key} ({units[key]})" if units.get(key) else key for key in columns)
        writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)


def _run_rows(result: Result) -> list[Row]:
    rows = [row for point in result.points for row in _point_rows(result, point)]
    rows = [row | {"assumptions": assumptions(result.study)} for row in rows]
    return [*rows, *_design_rows(result)]


def _variation_rows(result: Result) -> list[Row]:
    """The rows of each case with its value, and a last one with the conclusion."""
    vary, variation, rows = result.study.vary, result.variation, []
    assert vary is not None and variation is not None
    for case in variation.cases:
        own: Row = {"parameter": vary.parameter, "value": case.value}
        if PARAMETERS[vary.parameter].of_region:
            center = case.result.study.regions[vary.region].center
            own |= dict(zip(_CENTER, center, strict=True))
        for row in _run_rows(case.result):
            rows.append(
                row | own | {"warnings": " ".join((*case.warnings, row["warnings"])).strip()}
            )
    found = variation.conclusion
    last = {"row": "conclusion", "parameter": vary.parameter, "value": found.value}
    message = " ".join((f"{found.headline}.", *found.notes))
    return [
        *rows,
        last | {"status": found.outcome, "warnings": found.shortfall, "message": message},
    ]


def _column_units(fields: Iterable[Field]) -> dict[str, str]:
    outputs = (o for field in fields for o in (*field.of("columns"), *field.of("own columns")))
    return {
        key: output.unit.translate(_ASCII_UNITS)
        for output in outputs
        for key in output.keys.split()
    }


def _units(result: Result) -> dict[str, str]:
    units = {key: metric.unit.translate(_ASCII_UNITS) for key, metric in METRICS.items()}
    quantity = result.study.problem.declaration.quantity
    bounded = "" if quantity is None else units[quantity.metric]
    metric = next((point.limit.metric for point in result.all_points if point.limit), "")
    units |= {
        prefix + key: unit
        for prefix in ("limit_", "limit_error_", "error_")
        for key, unit in units.items()
    }
    units |= dict.fromkeys(("limit", "limit_error"), units.get(metric, ""))
    if (vary := result.study.vary) is not None:
        units |= dict.fromkeys(_CENTER, "m")
        units["value"] = PARAMETERS[vary.parameter].unit.translate(_ASCII_UNITS)
    for number in range(1, len(result.study.feeds) + 1):
        for key in ("resistance", "reactance", "reference_resistance", "reference_reactance"):
            units[f"feed_{number}_{key}"] = units["resistance"]
    return units | {"bound": bounded, "achieved": bounded}


def _point_rows(result: Result, point: Point) -> Iterator[Row]:
    shared: Row = {}
    own: Row = {}
    entries: list[tuple[str, Row]] = []
    for field in fields_with(type(point.detail)):
        value = point.value_of(field)
        shared |= field.write("columns", value)
        own |= field.write("own columns", value)
        entries += [(rows.keys, row) for rows in field.of("rows") for row in rows.write(value)]
    if own or not entries:
        entries.insert(0, ("point", own))
    feeds, network = ports_of(result.study, point), point.detail.feed_network()
    fed_row = (network and network.owner) or "point"
    for name, row in entries:
        yield (
            {"row": name}
            | shared
            | row
            | FEEDS.write("own columns", feeds if name == fed_row else None)
        )


def _design_rows(result: Result) -> Iterator[Row]:
    for design in result.designs:
        for point in design.points:
            yield {
                "row": "design",
                "design": design.name,
                "frequency": point.hz,
                "warnings": " ".join((*design.warnings, point.caveat)).strip(),
                **point.metrics,
            }


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    if value is None or not math.isfinite(value):
        return ""
    return str(value) if isinstance(value, int) else repr(float(value))
