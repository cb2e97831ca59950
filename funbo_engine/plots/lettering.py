"""Fonts, and the room that words take in them. Lengths are in points, whatever draws the figure."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from funbo_engine.plots.line_breaks import unbroken_groups

LINE_HEIGHT = 1.2
_FAMILIES = {
    "sans": ("DejaVu Sans",),
    "serif": ("STIXGeneral", "DejaVu Sans"),
    "mono": ("DejaVu Sans Mono", "DejaVu Sans"),
}
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")


class Lettering(NamedTuple):
    size: float = 10.0
    font: str = "sans"
    bold: bool = False

    @property
    def properties(self) -> FontProperties:
        weight = "bold" if self.bold else "normal"
        return FontProperties(family=families(self.font), size=self.size, weight=weight)


def families(font: str = "sans") -> list[str]:
    """A font that comes with matplotlib, and then those of the system for other scripts."""
    return [*_FAMILIES[font], *_other_scripts()]


@cache
def _other_scripts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _OTHER_SCRIPTS if name in installed]


def set_lettering(figure: Any, lettering: Lettering) -> None:
    """Record, before anything is drawn, which font ``fit_labels`` will give a figure."""
    vars(figure)["lettering"] = lettering


def lettering_of(figure: Any) -> Lettering:
    lettering: Lettering = vars(figure.figure).get("lettering", Lettering())
    return lettering


def width_of(words: str, font: FontProperties) -> float:
    style = tuple(font.get_family()), font.get_weight()
    widest = max(_width_at_one_point(line, *style) for line in words.split("\n"))
    return widest * font.get_size_in_points()


def extent_of(words: str, font: FontProperties) -> tuple[float, float]:
    return width_of(words, font), LINE_HEIGHT * font.get_size_in_points() * (words.count("\n") + 1)


@lru_cache(maxsize=8192)
def _width_at_one_point(line: str, family: tuple[str, ...], weight: Any) -> float:
    font = FontProperties(family=list(family), size=100, weight=weight)
    return float(text_to_path.get_text_width_height_descent(line, font, False)[0]) / 100


def wrap_words(
    words: str, font: FontProperties, width: float, most_lines: int = 10**9
) -> list[str]:
    """The lines that the words make in a column. Lines past the last are cut, with an ellipsis."""
    lines: list[str] = []
    for paragraph in words.splitlines() or [""]:
        for line in _lines(" ".join(paragraph.split()), font, width):
            if len(lines) == most_lines:
                return [*lines[:-1], lines[-1][:-2].rstrip() + "…"]
            lines.append(line)
    return lines


def _lines(paragraph: str, font: FontProperties, width: float) -> Iterator[str]:
    space, line, used = width_of("n n", font) - width_of("nn", font), "", 0.0
    for word in _pieces(paragraph, font, width):
        own = width_of(word, font)
        if line and used + space + own > width:
            yield line
            line = ""
        line, used = (f"{line} {word}", used + space + own) if line else (word, own)
    yield line


def _pieces(paragraph: str, font: FontProperties, width: float) -> Iterator[str]:
    """The pieces that may not be broken. A word that is wider than the column is split."""
    for group in unbroken_groups(paragraph):
        if width_of(group, font) <= width:
            yield group
            continue
        for word in group.split():
            piece = ""
            for letter in word:
                if piece and width_of(piece + letter, font) > width:
                    yield piece
                    piece = ""
                piece += letter
            yield piece
