"""The reference for a study's keys, shapes, problems and metrics, from their declarations."""

from collections.abc import Iterator
from typing import Any

from funbo_engine.documentation.markup import escape_markdown, paragraphs, sentence, table
from funbo_engine.documentation.option_tables import inner_options, option_table
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.options import ListOf, Option
from funbo_engine.problems import KINDS
from funbo_engine.problems.kind import Kind
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.io.study_keys import STUDY_TABLE


def study_keys() -> str:
    plain = [option for option in STUDY_TABLE.options if not inner_options(option.type)]
    parts = ["### At the top of the file", option_table(plain)]
    for option in STUDY_TABLE.options:
        if keys := inner_options(option.type):
            parts += [f"### `{_heading(option)}`", sentence(option.help), option_table(keys)]
    return paragraphs(parts)


def _heading(option: Option) -> str:
    return f"[[{option.name}]]" if isinstance(option.type, ListOf) else f"[{option.name}]"


def shapes() -> str:
    return paragraphs(
        f"### `{shape.name}`\n\n{sentence(shape.title)}\n\n{option_table(shape.options)}"
        for shape in SHAPES.values()
    )


def problems() -> str:
    rows = [(f"[`{name}`](#{name})", escape_markdown(kind.title)) for name, kind in KINDS.items()]
    return paragraphs([table(("`kind`", "Question"), rows), *map(_problem, KINDS.values())])


def _problem(kind: Kind[Any]) -> str:
    return paragraphs(
        [
            f"## `{kind.name}`",
            f"**{escape_markdown(kind.title)}**",
            sentence(kind.summary),
            f"$$\n{kind.formula}\n$$",
            " ".join(_facts(kind)),
            option_table(kind.options),
        ]
    )


def _facts(kind: Kind[Any]) -> Iterator[str]:
    if (quantity := kind.quantity) is not None:
        extreme = "lowest" if quantity.lowest else "highest"
        yield f"Its `bound` is the {extreme} value of the metric `{quantity.metric}`."
    if kind.needs_plane_wave:
        yield "It needs a `[plane_wave]`."
    if kind.needs_feeds:
        yield "It needs a `[[feed]]`."
    elif kind.takes_feeds:
        yield "It needs either a `[[feed]]` or a `[plane_wave]`."
    if kind.needs_loss(kind.options_type.starting()):
        yield "With the default options, it needs lossy material."


def metrics() -> str:
    rows = [
        (f"`{key}`", *map(escape_markdown, (m.label, m.symbol, m.unit)))
        for key, m in METRICS.items()
    ]
    return table(("Key", "Name", "Symbol", "Unit"), rows)
