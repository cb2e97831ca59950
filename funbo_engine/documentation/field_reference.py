"""The reference tables of the fields of a point, from the declarations that the writers read."""

from collections.abc import Iterator

from funbo_engine.documentation.markup import table
from funbo_engine.problems import KINDS
from funbo_engine.problems.fields import Field, Format, Output
from funbo_engine.study.point_fields import fields_with
from funbo_engine.study.postprocess.matching import FEEDS


def all_fields() -> tuple[Field, ...]:
    return *fields_with(*(kind.detail_type for kind in KINDS.values())), FEEDS


def _entries(*formats: Format) -> Iterator[tuple[str, Output, str]]:
    """The keys of each output in Markdown, the output itself, and its meaning."""
    for field in all_fields():
        for output in (output for output in field.outputs if output.format in formats):
            keys = ", ".join(f"`{key}`" for key in output.keys.split())
            yield keys, output, output.meaning or field.meaning


def json_keys() -> str:
    return table(("Key of a point", "Meaning"), [(k, words) for k, _, words in _entries("json")])


def csv_rows() -> str:
    rows = [
        ("`point`", "A frequency, unless its whole answer is a front or a set of modes."),
        *((keys, words) for keys, _, words in _entries("rows")),
        ("`design`", "A frequency of a design that is compared with the bound."),
    ]
    return table(("`row`", "What it describes"), rows)


def csv_columns() -> str:
    rows = [
        (keys, "yes" if output.format == "columns" else "no", words)
        for keys, output, words in _entries("columns", "own columns")
    ]
    return table(("Column", "Repeated", "Meaning"), rows)


def arrays() -> str:
    rows = [(keys, output.shape, words) for keys, output, words in _entries("arrays")]
    return table(("Name", "Shape", "Meaning"), rows)


def stored_keys() -> str:
    rows = [(f"`{field.name}`", field.meaning) for field in all_fields() if field.stored]
    return table(("Key of a point", "Meaning"), rows)
