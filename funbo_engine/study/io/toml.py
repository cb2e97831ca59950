"""Reading a TOML study file into a checked ``Study``, and writing one back."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from funbo_engine.errors import Code, InputError, error_in_file
from funbo_engine.files import MEGABYTE, read_bytes
from funbo_engine.options import Context, KeyedError, Table, at_key, table_keys
from funbo_engine.study.io import encoding
from funbo_engine.study.io.study_keys import FORMAT, FORMAT_OPTION, STUDY_TABLE, UNIT
from funbo_engine.study.io.vary_table import vary_from_table, vary_to_table
from funbo_engine.study.model import Frequency, Study
from funbo_engine.units import LENGTH_UNITS

MAX_STUDY_BYTES = 8 * MEGABYTE


def study_from_dict(data: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Study:
    """Make a study from the keys of a study file (docs/reference/study.md).

    Args:
        data: The file's tables as dictionaries and its arrays as lists. A bare length is in the
            study's ``unit``, metres by default, and a bare frequency is in hertz. Text such as
            ``"2.4 GHz"`` carries its own unit.
        folder: What relative paths in ``data`` are relative to.

    Returns:
        The study. No file that it names is read, and no mesh is made, until it is run.

    Raises:
        InputError: A key is unknown or missing, or has a value that cannot be used. The error's
            ``key`` says which.
    """
    table = table_keys(data)
    head = {key: table.get(key) for key in ("format", "unit")}
    head = Table((FORMAT_OPTION, UNIT)).parse(head, Context())
    if head["format"] > FORMAT:
        raise KeyedError(
            "format",
            f"this study has format {head['format']} but this version of FunBo reads only up to "
            f"format {FORMAT}. Update FunBo.",
        )
    for key in ("region", "feed", "design"):
        if isinstance(table.get(key), Mapping):
            raise KeyedError(key, f"needs double brackets. Write [[{key}]].")
    context = Context(LENGTH_UNITS[head["unit"]], Path(folder))
    values = STUDY_TABLE.parse(table, context)
    del values["format"]
    if own := values["problem"].options.frequencies:
        _check_needless(values["frequency"], own)
    elif values["operators"] is None and not values["frequency"].values:
        raise KeyedError(
            "frequency",
            "is missing. Add a [frequency] table with hz or ka.",
            code=Code.NEEDS_FREQUENCY,
        )
    if bool(values["region"]) == (values["operators"] is not None):
        raise KeyedError(
            "region", "a study needs either [[region]] or [operators]. Give exactly one of them."
        )
    if values["operators"] is not None and values["ground_plane"] is not None:
        raise KeyedError(
            "ground_plane",
            "needs a mesh, and supplied operators already include their surroundings. Remove it.",
            code=Code.NEEDS_MESH,
        )
    if values["vary"] is not None:
        with at_key("vary"):
            values["vary"] = vary_from_table(values["vary"], values["region"], context)
    return Study(
        regions=values.pop("region"),
        feeds=values.pop("feed"),
        designs=values.pop("design"),
        **values,
    )


def _check_needless(given: Frequency, own: tuple[float, ...]) -> None:
    """Refuse frequencies other than those that the problem sets, since they would be ignored."""
    stated = [hz for hz, _ in given.points(1.0)]
    agrees = given.quantity == "hz" and len(stated) == len(own)
    agrees = agrees and all(
        math.isclose(a, b, rel_tol=1e-3) for a, b in zip(stated, own, strict=True)
    )
    if stated and not agrees:
        raise KeyedError(
            "frequency",
            "has no effect, because each band is judged at its own centre. Remove [frequency].",
        )


def study_to_dict(study: Study, folder: str | os.PathLike[str] | None = None) -> dict[str, Any]:
    """The keys of a study file, from which ``study_from_dict`` makes the study again.

    Args:
        study: The study to describe.
        folder: What the paths are written relative to. By default, they are absolute.

    Returns:
        A new dictionary of plain values that TOML and JSON can hold. Lengths are in the study's
        ``unit`` and frequencies in hertz. Keys that have their default value are left out.
    """
    context = Context(LENGTH_UNITS[study.unit], None if folder is None else Path(folder))
    values = {**vars(study), "region": study.regions, "feed": study.feeds, "design": study.designs}
    if study.problem.options.frequencies:
        del values["frequency"]
    if study.vary is not None:
        values["vary"] = vary_to_table(study.vary, study.regions, context)
    return {"format": FORMAT, **STUDY_TABLE.dump(values, context)}


def revalidate_study(study: Study) -> Study:
    """Give a study that was put together in code the same checks as one from a file."""
    # In metres no length is rounded on the way.
    checked = study_from_dict(study_to_dict(replace(study, unit="m")))
    return replace(checked, unit=UNIT.type.parse(study.unit, Context()))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a page or a word processor has these in place of spaces and quotes.
        return tomllib.loads(text.translate(str.maketrans("\xa0“”−", ' ""-')))


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file (docs/reference/study.md).

    Args:
        path: A TOML file. Relative paths inside it are relative to its folder.

    Returns:
        The study, as from ``study_from_dict``.

    Raises:
        InputError: The file cannot be read or is not a valid study. The message names the file,
            the key and the fix.
    """
    path = Path(path)
    text, code_page = encoding.study_text(read_bytes(path, MAX_STUDY_BYTES))
    try:
        data = _parsed(text)
    except (ValueError, RecursionError) as error:
        fix = "Correct that line."
        if code_page:
            fix = f"{encoding.ADVICE} If that does not help, correct that line."
        if re.search(r'"[^"\n]*\\', text):
            fix += " In a path, write / in place of each backslash."
        raise InputError(f"{path}: this is not valid TOML: {error}. {fix}") from None
    if code_page and (garbled := next(encoding.garbled_text(data), None)):
        raise InputError(f"{path}: {garbled[:30]!r} is not readable text. {encoding.ADVICE}")
    try:
        return study_from_dict(data, path.parent)
    except InputError as error:
        raise error_in_file(path, error) from None
