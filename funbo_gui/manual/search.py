"""Finding words in the manual."""

import math
import re
from collections.abc import Sequence
from functools import cache

from funbo_engine.documentation.pages import all_pages, page_title
from funbo_gui.manual.markdown import Section, page_sections

_HEADING_WEIGHT, _PHRASE_WEIGHT, _TITLE_WEIGHT = 4, 2, 1
_EXCERPT_LETTERS = 90


@cache
def _index() -> list[tuple[Section, str]]:
    """Each section, with the title of its page."""
    titles = {page: page_title(page) for page in all_pages()}
    return [(section, titles[page]) for page in titles for section in page_sections(page)]


def search_words(query: str) -> list[str]:
    return [word for part in query.lower().split() if (word := part.strip("\"'`,.?"))]


def _pattern(word: str) -> re.Pattern[str]:
    """A pattern that matches at the start of a word, so that "mesh" finds "meshing"."""
    return re.compile(rf"(?<![^\W_]){re.escape(word)}", re.IGNORECASE)


def search(words: Sequence[str]) -> list[Section]:
    """The sections that have every word, the best first."""
    patterns, phrase, scored = [_pattern(word) for word in words], _pattern(" ".join(words)), []
    for section, title in _index() if words else ():
        scores = [
            math.log1p(len(pattern.findall(section.text)))
            + _HEADING_WEIGHT * bool(pattern.search(section.heading))
            + _TITLE_WEIGHT * bool(pattern.search(title))
            for pattern in patterns
        ]
        if all(scores):
            has_phrase = bool(phrase.search(f"{section.heading} {section.text}"))
            scored.append((sum(scores) + _PHRASE_WEIGHT * has_phrase, section))
    return [section for _, section in sorted(scored, key=lambda pair: -pair[0])]


def excerpt(section: Section, words: Sequence[str]) -> str:
    """A line of the section's text around the first word."""
    found = _pattern(words[0]).search(section.text)
    before = max(found.start() - _EXCERPT_LETTERS // 3, 0) if found else 0
    start = section.text.rfind(" ", 0, before) + 1
    end = start + _EXCERPT_LETTERS
    return "…" * bool(start) + section.text[start:end].strip() + "…" * (end < len(section.text))
