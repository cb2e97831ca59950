"""The manual's pages: their order, and their text with the generated parts filled in.

A page is named by its path inside docs/, with forward slashes.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath

import funbo_engine
from funbo_engine import qcqp
from funbo_engine.documentation import (
    command_reference,
    field_reference,
    python_reference,
    study_reference,
)
from funbo_engine.package_data import MANUAL

FRONT_PAGE = "index.md"
GENERATORS: dict[str, Callable[[], str]] = {
    "study-keys": study_reference.study_keys,
    "shapes": study_reference.shapes,
    "problems": study_reference.problems,
    "metrics": study_reference.metrics,
    "commands": command_reference.commands,
    "json-keys": field_reference.json_keys,
    "csv-rows": field_reference.csv_rows,
    "csv-columns": field_reference.csv_columns,
    "arrays": field_reference.arrays,
    "stored-keys": field_reference.stored_keys,
    "python": partial(python_reference.public_names, funbo_engine),
    "plots": python_reference.plots,
    "qcqp": partial(python_reference.public_names, qcqp),
}
_GENERATED = re.compile(r"^```generated (\S+)\n.*?^```$", re.MULTILINE | re.DOTALL)
_LISTED = re.compile(r"^- \[.*?\]\(([^)#]+\.md)\)", re.MULTILINE)


def page_text(page: str) -> str:
    """The Markdown of a page, with each block that is fenced as ``generated NAME`` filled in."""
    return _GENERATED.sub(lambda block: GENERATORS[block[1]](), _source(page))


def page_title(page: str) -> str:
    return _source(page).partition("\n")[0].lstrip("# ").replace("`", "")


def contents() -> dict[str, list[str]]:
    """The pages under each heading of the front page, in its order.

    A page that it does not list comes last among those of the same folder.
    """
    parts = re.split(r"^## (.*)\n", _source(FRONT_PAGE), flags=re.MULTILINE)[1:]
    sections = dict(zip(parts[::2], map(_LISTED.findall, parts[1::2]), strict=True))
    listed = {FRONT_PAGE}.union(*sections.values())
    section_of = {
        PurePosixPath(page).parent: heading for heading, pages in sections.items() for page in pages
    }
    for page in sorted(path.relative_to(MANUAL).as_posix() for path in MANUAL.rglob("*.md")):
        if page not in listed:
            heading = section_of.get(PurePosixPath(page).parent, "Other pages")
            sections.setdefault(heading, []).append(page)
    return sections


def all_pages() -> list[str]:
    return [FRONT_PAGE, *(page for pages in contents().values() for page in pages)]


def _source(page: str) -> str:
    return (MANUAL / page).read_text("utf-8")
