"""A result's numbers as CSV, JSON, .npz or MATLAB .mat."""

import json
from dataclasses import replace
from pathlib import Path

import tomli_w

from funbo_engine.errors import InputError
from funbo_engine.export import archives
from funbo_engine.export.formats import suffix_among
from funbo_engine.export.result_arrays import result_arrays, variation_arrays
from funbo_engine.export.table import write_table
from funbo_engine.files import atomic_write
from funbo_engine.notes import serious
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.postprocess.metric_values import incompleteness
from funbo_engine.study.result import Result
from funbo_engine.version import __version__

SUFFIXES = (".csv", ".json", *archives.SUFFIXES)


def write_data(result: Result, path: Path) -> None:
    """Write a data file. docs/reference/exported-files.md lists its public columns and keys."""
    suffix = suffix_among(path, SUFFIXES, "data")
    if not result.all_points:
        raise InputError(f"{path}: no frequency has finished, so there is no data. Compute first.")
    if note := incompleteness(result):
        points = tuple(
            replace(p, warnings=(serious("incomplete", note), *p.warnings)) for p in result.points
        )
        result = replace(result, points=points)
    study, version = study_to_dict(result.study, path.parent), __version__
    if suffix == ".csv":
        write_table(result, path)
    elif suffix == ".json":
        data = result.to_dict() | {"study": study, "funbo_version": version}
        with atomic_write(path) as scratch:
            scratch.write_text(json.dumps(data, allow_nan=False, indent=1) + "\n", encoding="ascii")
    else:
        gather = result_arrays if result.variation is None else variation_arrays
        arrays = gather(result, archives.first_index(path))
        archives.write_archive(
            arrays | {"study": tomli_w.dumps(study), "funbo_version": version}, path
        )
