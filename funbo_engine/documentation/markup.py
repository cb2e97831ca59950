"""Writing Markdown."""

import re
from collections.abc import Iterable, Sequence

_CODE_SPAN = re.compile(r"(``.+?``)", re.DOTALL)
_SPECIAL = re.compile(r"[\\`*_\[\]<>$&#]")


def escape_markdown(text: str) -> str:
    """Text that Markdown shows as it is, except that words in double backticks become code."""
    parts = _CODE_SPAN.split(text)
    parts[::2] = [_SPECIAL.sub(r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts)


def sentence(text: str) -> str:
    """Make help text stand alone as a sentence, even if it was written to follow a colon."""
    text = text.strip()
    if re.match(r"(a|an|the|one|how|what|for|of|in)\b", text):
        text = text[0].upper() + text[1:]
    return escape_markdown(text if not text or text.endswith((".", "?")) else f"{text}.")


def alternatives(words: Iterable[str]) -> str:
    """Join words as alternatives, such as "a, b or c"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        flat = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(flat)} |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def paragraphs(parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, parts))
