"""Setting text, tables and figures on A4 pages. Lengths are in points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from funbo_engine.plots.lettering import Lettering, width_of, wrap_words

_PAGE_WIDTH, _PAGE_HEIGHT, _MARGIN = 595.3, 841.9, 54.0
TEXT_WIDTH, _TEXT_HEIGHT = _PAGE_WIDTH - 2 * _MARGIN, _PAGE_HEIGHT - 2 * _MARGIN
BODY, SMALL = Lettering(9.5), Lettering(8.0)
GREY = "#555555"
_HEADING, _HEADING_COLOUR = Lettering(11.5, bold=True), "#1d4f80"
_LEADING, _CELL_GAP, _BOX_PAD = 1.35, 12.0, 9.0
_BOX_COLOUR, _RULE_COLOUR = "#eef3f8", "#b8b8b8"
_ROOM_AFTER_A_HEADING, _ROOM_ABOVE_A_CAPTION = 40.0, 10.0
_MOST_CELL_LINES = 40


@dataclass
class _Words:
    left: float
    baseline: float
    words: str
    lettering: Lettering
    colour: str


@dataclass
class Block:
    """Content that stays together on one page. Positions are measured down from its top."""

    height: float
    words: list[_Words] = field(default_factory=list)
    figures: Sequence[Figure] = ()
    """Figures that stand side by side."""
    is_shaded: bool = False
    is_underlined: bool = False
    leads: bool = False
    """Whether the block must stay with the next one, so that it is never the last on a page."""


def _lines(
    rows: Iterable[str], lettering: Lettering, colour: str, left: float = 0.0
) -> list[_Words]:
    step = _LEADING * lettering.size
    return [
        _Words(left, number * step + lettering.size, row, lettering, colour)
        for number, row in enumerate(rows)
    ]


def paragraph(
    words: str, lettering: Lettering = BODY, colour: str = "black", most_lines: int = 10**9
) -> list[Block]:
    """A block for each line, so that a page may end within it."""
    if not words:
        return []
    rows = wrap_words(words, lettering.properties, TEXT_WIDTH - 2 * _BOX_PAD, most_lines)
    blocks = [Block(_LEADING * lettering.size, _lines([row], lettering, colour)) for row in rows]
    blocks[-1].height += 0.4 * lettering.size
    return blocks


def paragraphs(texts: Iterable[str], lettering: Lettering = BODY) -> list[Block]:
    return [block for text in texts for block in paragraph(text, lettering)]


def heading(words: str) -> list[Block]:
    blocks = [Block(8.0), *paragraph(words, _HEADING, _HEADING_COLOUR, most_lines=3)]
    for block in blocks:
        block.leads = True
    return blocks


def listing(text: str) -> list[Block]:
    """Set text in a typewriter font, with its spaces kept."""
    lettering = SMALL._replace(font="mono")
    count = int(TEXT_WIDTH / width_of("m" * 100, lettering.properties) * 100)
    rows = (row[n : n + count] for row in text.splitlines() for n in range(0, len(row) or 1, count))
    return [Block(_LEADING * lettering.size, _lines([row], lettering, "black")) for row in rows]


def shade_blocks(blocks: list[Block]) -> list[Block]:
    blocks = [Block(_BOX_PAD - 1, leads=True), *blocks, Block(2.0)]
    for block in blocks:
        block.is_shaded = True
        for words in block.words:
            words.left += _BOX_PAD
    return [*blocks, Block(4.0)]


def table(
    rows: Iterable[Sequence[str]], header: Sequence[str] = (), most_lines: int = _MOST_CELL_LINES
) -> list[Block]:
    """Set a table.

    Each column is as wide as its text, and the widest ones shrink to fit the page.
    """
    bold = SMALL._replace(bold=True)
    lines = [(header, bold)] * bool(header) + [(row, SMALL) for row in rows]
    if not lines:
        return []
    sizes = ([width_of(cell, own.properties) + 2 for cell in row] for row, own in lines)
    widths = [max(column) + _CELL_GAP for column in zip(*sizes, strict=True)]
    room = TEXT_WIDTH
    for done, index in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
        widths[index] = min(widths[index], room / (len(widths) - done))
        room -= widths[index]
    blocks = []
    for row, lettering in lines:
        words = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            own = wrap_words(cell, lettering.properties, width - _CELL_GAP, most_lines)
            words += _lines(own, lettering, "black", sum(widths[:index]))
        blocks.append(Block(max(each.baseline for each in words) + 5, words))
    if header:
        blocks[0].is_underlined = blocks[0].leads = True
        blocks[0].height += 2
    return [*blocks, Block(4.0)]


def pictures(figures: Sequence[Figure], caption: str = "") -> list[Block]:
    """Finished figures in a row, with their caption above them."""
    if not figures:
        return []
    rows = wrap_words(caption, SMALL.properties, TEXT_WIDTH, 6) if caption else []
    words = _lines(rows, SMALL, GREY)
    for first in words[:1]:
        first.colour = "black"
    height = 72 * max(figure.get_figheight() for figure in figures)
    gap = [Block(_ROOM_ABOVE_A_CAPTION)] * bool(rows)
    return [*gap, Block(_LEADING * SMALL.size * len(rows) + height + 8, words, figures)]


def paginate(blocks: Sequence[Block]) -> list[list[Block]]:
    pages: list[list[Block]] = [[]]
    used = 0.0
    for index, block in enumerate(blocks):
        needed, last = block.height, index
        while blocks[last].leads and last + 1 < len(blocks):
            last += 1
            needed += max(blocks[last].height, _ROOM_AFTER_A_HEADING * (not blocks[last].leads))
        is_blank = not (block.words or block.figures or block.leads)
        if used and used + needed > _TEXT_HEIGHT and not is_blank:
            pages.append([])
            used = 0.0
        pages[-1].append(block)
        used += block.height
    return pages


def drawn_page(blocks: Sequence[Block], footer: str) -> Figure:
    page, top = Figure((_PAGE_WIDTH / 72, _PAGE_HEIGHT / 72)), _PAGE_HEIGHT - _MARGIN
    in_inches = page.dpi_scale_trans

    def write(left: float, baseline: float, words: str, lettering: Lettering, **style: Any) -> None:
        style |= {"fontproperties": lettering.properties, "parse_math": False}
        page.text(left / 72, baseline / 72, words, transform=in_inches, **style)

    for block in blocks:
        bottom = top - block.height
        if block.is_shaded:
            # Each strip overlaps the next a little, or a viewer would show the seams.
            box = (_MARGIN / 72, (bottom - 1) / 72), TEXT_WIDTH / 72, (block.height + 1) / 72
            page.add_artist(Rectangle(*box, transform=in_inches, fc=_BOX_COLOUR, lw=0))
        if block.is_underlined:
            ends = [_MARGIN / 72, (_MARGIN + TEXT_WIDTH) / 72], [(bottom + 3) / 72] * 2
            page.add_artist(Line2D(*ends, transform=in_inches, color=_RULE_COLOUR, lw=0.6))
        for own in block.words:
            write(_MARGIN + own.left, top - own.baseline, own.words, own.lettering, c=own.colour)
        tallest = 72 * max((figure.get_figheight() for figure in block.figures), default=0.0)
        for number, figure in enumerate(block.figures):
            middle = _MARGIN + TEXT_WIDTH * (number + 0.5) / len(block.figures)
            page.add_artist(_Inset(figure, middle / 72, (bottom + 6 + tallest / 2) / 72))
        top = bottom
    write(_PAGE_WIDTH / 2, _MARGIN / 2, footer, SMALL, ha="center", c=GREY)
    return page


class _Inset(Artist):
    """A finished figure on a page, still as vectors. Its middle is given in inches."""

    zorder = 4

    def __init__(self, inner: Figure, x: float, y: float) -> None:
        super().__init__()
        self._inner, self._middle = inner, (x, y)

    def draw(self, renderer: Any) -> None:
        inner, page = self._inner, self.figure
        assert page is not None
        inner.set_dpi(page.dpi)
        size = inner.get_size_inches()
        inner.bbox_inches.set_points(self._middle + size * [[-0.5], [0.5]])
        inner.draw(renderer)
        inner.bbox_inches.set_points(size * [[0], [1]])
