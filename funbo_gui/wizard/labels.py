"""A study's choices in plain words."""

from typing import Any

from funbo_engine import Study
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.options import (
    Choice,
    Direction,
    FilePath,
    Flag,
    ListOf,
    Number,
    Polarization,
    TypedTable,
    ValueType,
)
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.io.study_keys import FREQUENCY_OPTIONS
from funbo_engine.study.postprocess.assumptions import material_name, surroundings
from funbo_engine.study.postprocess.number_text import vector_name
from funbo_engine.study.variation.parameters import subject
from funbo_gui.editors.role_names import plain_roles
from funbo_gui.forms.text import to_text
from funbo_gui.tolerance import percent
from funbo_gui.wizard.page_layout import page_of

_MOST_LISTED = 6


def region_name(study: Study, index: int) -> str:
    region = study.regions[index]
    return f"{index + 1}. {region.name or SHAPES[region.shape].title}"


def listed(words: list[str], separator: str = ", ") -> str:
    more = len(words) - _MOST_LISTED
    return separator.join(words[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def summary(study: Study, unknowns: int) -> list[tuple[str, str]]:
    """A label and a value for each choice that was made."""
    kind, frequency = study.problem.declaration, study.frequency
    lines = [("Problem", kind.title)]
    if frequency.values and not study.problem.options.frequencies:
        option = next(o for o in FREQUENCY_OPTIONS if o.name == frequency.quantity)
        text = to_text(option.type, frequency.values, study.unit)
        lines.append((option.label, listed(text.split("; "), "; ")))
    size = f", {unknowns:,} unknowns" if unknowns else ""
    if study.operators is None:
        lines.append(("Model", f"computed here, with integrals of {study.accuracy} accuracy"))
        if study.tolerance is not None and meshes_automatically(study):
            lines.append(("Mesh", f"automatic, to a tolerance of {percent(study.tolerance)}"))
        else:
            lines.append(("Mesh", f"set by hand{size}"))
        regions = [
            f"{region_name(study, index)}: "
            f"{plain_roles(study, region.is_solid)[region.role].lower()}, {material_name(region)}"
            for index, region in enumerate(study.regions)
        ]
        lines.append(("Regions", listed(regions, "\n")))
        lines.append(("Surroundings", surroundings(study)))
    else:
        files = listed([path.name for path in study.operators.files]) or "no file yet"
        lines.append(("Model", f"matrices loaded from {files}{size}"))
    if (wave := study.plane_wave) is not None:
        travel, field = vector_name(wave.travel), vector_name(wave.polarization)
        text = f"travels along {travel}, polarized {field}, {wave.amplitude:g} V/m"
        lines.append(("Plane wave", text))
    if kind.takes_feeds and study.feeds:
        lines.append(("Feeds", str(len(study.feeds))))
    if study.vary is not None and study.regions:
        lines.append(("Varied", subject(study, study.vary)))
    values = study.problem.options.by_name()
    for option in kind.options:
        value, item = values[option.name], getattr(option.type, "item", option.type)
        # Tables are typeset, and the review page has its own options in sight.
        shown = isinstance(item, TypedTable) or page_of(kind, option.name) == "review"
        if value not in (None, ()) and not shown:
            lines.append((option.label, _spoken(option.type, value, study.unit)))
    return lines


def requirements(study: Study) -> dict[str, str]:
    """The conditions that are set on the pages after the question, by their options' names."""
    kind, values, found = study.problem.declaration, study.problem.options.by_name(), {}
    for option in kind.options:
        value = values[option.name]
        is_set = value != option.default and not option.required
        if is_set and option.purpose in ("constraint", "affine"):
            words = "" if value is True else f": {_spoken(option.type, value, study.unit)}"
            found[option.name] = option.label + words
    return found


def _spoken(kind: ValueType, value: Any, unit: str) -> str:
    if isinstance(kind, Flag):
        return "yes" if value else "no"
    if isinstance(kind, Choice):
        return kind.labels[value]
    if isinstance(kind, Direction | Polarization):
        return vector_name(value)
    if isinstance(kind, Number) and "%" in kind.units:
        return f"{100 * value:.10g} %"
    if isinstance(kind, ListOf):
        return listed([_spoken(kind.item, item, unit) for item in value])
    return str(value.name) if isinstance(kind, FilePath) else to_text(kind, value, unit)
