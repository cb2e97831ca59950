"""A page's Markdown as the HTML that Qt can show, and as plain sections for the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from funbo_engine.documentation.pages import page_text

FORMULA_SCHEME = "formula"


@dataclass
class Section:
    """The text from one heading to the next."""

    page: str
    anchor: str
    heading: str
    text: str = ""


def _formula(_: Any, tokens: Sequence[Token], index: int, *unused: Any) -> str:
    token = tokens[index]
    source = f"{FORMULA_SCHEME}:{token.content.strip().encode().hex()}"
    image = f'<img src="{source}" alt="{escape(token.content)}" style="vertical-align: middle">'
    return f'<p align="center">{image}</p>' if token.block else image


def _table(*unused: Any) -> str:
    return '<table border="1" cellspacing="0" cellpadding="5">'


def _code(_: Any, tokens: Sequence[Token], index: int, *unused: Any) -> str:
    return f"<pre>{escape(tokens[index].content.rstrip())}</pre>"


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark").enable("table")
    parser.use(anchors_plugin, max_level=6).use(dollarmath_plugin, allow_labels=False)
    for rule in ("math_inline", "math_block"):
        parser.add_render_rule(rule, _formula)
    for rule in ("fence", "code_block"):
        parser.add_render_rule(rule, _code)
    parser.add_render_rule("table_open", _table)
    return parser


def page_html(page: str) -> str:
    """A page as HTML. Each formula becomes an image whose address holds its TeX in hexadecimal."""
    return str(_parser().render(page_text(page)))


def page_sections(page: str) -> list[Section]:
    sections: list[Section] = []
    tokens = _parser().parse(page_text(page))
    for before, token in zip([None, *tokens], tokens, strict=False):
        if before is not None and before.type == "heading_open":
            sections.append(Section(page, str(before.attrGet("id") or ""), _plain(token)))
        elif sections and token.type in ("inline", "fence", "code_block"):
            sections[-1].text += f"{_plain(token)} "
    return sections


def _plain(token: Token) -> str:
    parts = (
        " " if part.type == "softbreak" else part.content for part in token.children or [token]
    )
    return " ".join("".join(parts).split())
