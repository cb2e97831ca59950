"""``--vary`` and the flags that go with it, which stand for the keys of ``[vary]``."""

import argparse
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from funbo_engine.errors import InputError
from funbo_engine.options import Context, KeyedError
from funbo_engine.study.io.vary_table import vary_from_table, vary_to_table
from funbo_engine.study.model import Study
from funbo_engine.study.variation.parameters import PARAMETERS
from funbo_engine.units import LENGTH_UNITS

_FLAGS = {
    "parameter": ("--vary", "PARAMETER", f"the quantity to vary: {', '.join(PARAMETERS)}"),
    "region": ("--region", "NAME", "the name or number of the region that changes"),
    "values": (
        "--values",
        "VALUES",
        "the values to try, as START:STOP:COUNT or as a list with commas; they are in the study's "
        "unit unless each has its own; write --values=-5:5:11 if the first is negative",
    ),
    "find": ("--find", "smallest", "search for the smallest value that a specification allows"),
    "board": (
        "--board",
        "NAME",
        "for --vary edge, the region along whose edge the other region moves",
    ),
    "places": ("--places", "N", "for --vary edge, the approximate number of places to try"),
    "feed": ("--feed", "N", "the number of the feed that changes"),
    "keep_together": (
        "--keep-together",
        "true|false",
        "whether regions that touch the changing region move with it",
    ),
}


def add_vary_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "varying the geometry",
        "--vary replaces the study's own [vary]. Without it, these flags change that table's keys.",
    )
    for key, (flag, placeholder, words) in _FLAGS.items():
        group.add_argument(flag, dest=f"vary_{key}", metavar=placeholder, help=words)


def vary_keys(options: argparse.Namespace) -> dict[str, Any]:
    keys = {key: text for key in _FLAGS if (text := getattr(options, f"vary_{key}")) is not None}
    return keys | ({"values": _values(keys["values"])} if "values" in keys else {})


def _values(text: str) -> Any:
    if ":" not in text:
        return [entry for entry in text.split(";" if ";" in text else ",") if entry.strip()]
    if len(parts := text.split(":")) != 3:
        raise InputError(
            f"--values: {text[:60]!r} is not a range. Write START:STOP:COUNT, such as 2:20:10."
        )
    return dict(zip(("start", "stop", "count"), parts, strict=True))


def with_vary_keys(study: Study, keys: Mapping[str, Any]) -> Study:
    if not keys:
        return study
    context, own = Context(LENGTH_UNITS[study.unit]), {}
    if study.vary is not None and "parameter" not in keys:
        own = vary_to_table(study.vary, study.regions, context)
        if keys.keys() & {"values", "places"}:
            own = {key: value for key, value in own.items() if key not in ("values", "places")}
    try:
        return replace(study, vary=vary_from_table({**own, **keys}, study.regions, context))
    except KeyedError as error:
        key = re.split(r"[.\[]", error.key)[0]
        raise InputError(f"{_FLAGS[key][0]}: {error.reason}") from None
