"""A summary as text for a terminal, and as HTML for a notebook."""

from collections.abc import Callable, Sequence
from html import escape

from funbo_engine.presentation.content import Section, Summary
from funbo_engine.presentation.summary import summarize
from funbo_engine.study.result import Result

_MOST_ROWS, _MOST_WARNINGS = 20, 8


def summary_text(summary: Summary, with_details: bool = False) -> str:
    """The opening and the overview, and the details too if they are wanted."""
    overview = summary.overview if with_details else _shorten_table(summary.overview)
    warnings = summary.warnings if with_details else _shorten_warnings(summary.warnings)
    steps = [(step.label, step.how) for step in summary.next_steps]
    blocks = [
        [summary.title],
        [summary.headline, *_table_lines(summary.key_numbers), summary.assumptions],
        [*summary.findings, *(f"Warning: {text}" for text in warnings)],
        _section_lines(overview),
        _section_lines(Section("Next steps", rows=steps)),
        *(map(_section_lines, summary.details) if with_details else ()),
    ]
    texts = ("\n".join(_printable(line) for line in block if line) for block in blocks)
    return "\n\n".join(filter(None, texts))


def summary_html(summary: Summary) -> str:
    """The opening and the overview, with the details folded away."""
    steps = Section("Next steps", rows=[(step.label, step.how) for step in summary.next_steps])
    warnings = _shorten_warnings(summary.warnings)
    further = Section("All warnings", summary.warnings if warnings != summary.warnings else ())
    details = "".join(map(section_html, (further, *summary.details)))
    parts = [
        section_html(Section("", [summary.title] if summary.title else ())),
        section_html(Section(summary.headline, rows=summary.key_numbers))
        or f"<p><b>{escape(summary.headline)}</b></p>",
        section_html(Section("", [summary.assumptions, *summary.findings])),
        section_html(Section("", [f"Warning: {text}" for text in warnings])),
        section_html(_shorten_table(summary.overview)),
        section_html(steps),
        details and f"<details><summary>Details</summary>{details}</details>",
    ]
    # Without these classes, a notebook would typeset what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def section_html(section: Section, markup: Callable[[str], str] = escape) -> str:
    """A section in the HTML that both browsers and Qt read. ``markup`` must escape its text."""

    def row(tag: str, cells: Sequence[str]) -> str:
        opening = f'<{tag} style="text-align: left; padding-right: 8px">'
        return f"<tr>{''.join(f'{opening}{markup(cell)}</{tag}>' for cell in cells)}</tr>"

    if section.is_empty:
        return ""
    rows = [row("th", section.header)] * bool(section.header) + [row("td", r) for r in section.rows]
    parts = [f"<p><b>{markup(section.title)}</b></p>"] * bool(section.title)
    parts += [f"<p>{markup(text)}</p>" for text in section.paragraphs]
    return "".join(parts) + (f"<table>{''.join(rows)}</table>" if rows else "")


def register_displays() -> None:
    """Make every ``Result`` show its summary at a prompt and in a notebook."""
    Result._show_with(
        lambda result, with_details: summary_text(summarize(result), with_details),
        lambda result: summary_html(summarize(result)),
    )


def _section_lines(section: Section) -> list[str]:
    if section.is_empty:
        return []
    rows = [*([section.header] if section.header else ()), *section.rows]
    paragraphs = (line for text in section.paragraphs for line in text.splitlines())
    return [f"{section.title}:", *(f"  {text}" for text in paragraphs), *_table_lines(rows)]


def _table_lines(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(_printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _printable(text: str) -> str:
    """Replace the control characters in a user's text, since a terminal would act on them."""
    return "".join(
        letter if letter.isprintable() else " " if letter.isspace() else ascii(letter)[1:-1]
        for letter in text
    )


def _shorten_table(section: Section) -> Section:
    if (hidden := len(rows := section.rows) - _MOST_ROWS) <= 1:
        return section
    gap = ("…", f"{hidden:,} more rows")
    return section._replace(rows=[*rows[: _MOST_ROWS // 2], gap, *rows[-_MOST_ROWS // 2 :]])


def _shorten_warnings(warnings: Sequence[str]) -> Sequence[str]:
    if (hidden := len(warnings) - _MOST_WARNINGS) <= 1:
        return warnings
    return [*warnings[:_MOST_WARNINGS], f"There are {hidden:,} more warnings."]
