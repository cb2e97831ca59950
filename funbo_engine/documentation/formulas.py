"""A formula as an SVG drawing, so that showing it needs no font, script or network."""

from functools import lru_cache
from typing import NamedTuple

_EM = 100
"""The font size in the units of the drawing."""
_MARGIN = 4


class Drawing(NamedTuple):
    """A typeset formula. Its sizes are multiples of the font size."""

    path: str
    width: float
    ascent: float
    descent: float

    def svg(self, attributes: str) -> str:
        box = (0, -self.ascent, self.width, self.ascent + self.descent)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {attributes} '
            f'viewBox="{" ".join(f"{_EM * each:.1f}" for each in box)}">'
            f'<path d="{self.path}"/></svg>'
        )


@lru_cache(256)
def typeset(formula: str) -> Drawing:
    """Typeset a formula. Raises ``ValueError`` for TeX that matplotlib's mathtext does not know."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    font = FontProperties(math_fontfamily="cm")
    outline = TextPath((0, 0), f"${' '.join(formula.split())}$", _EM, font)
    drawn = outline.vertices[outline.codes != Path.CLOSEPOLY]
    (left, bottom), (right, top) = drawn.min(axis=0) - _MARGIN, drawn.max(axis=0) + _MARGIN
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    path = "".join(
        letters[code] + " ".join(f"{x - left:.1f} {-y:.1f}" for x, y in values.reshape(-1, 2))
        if code in letters
        else "Z"
        for values, code in outline.iter_segments(simplify=False)
    )
    return Drawing(path, (right - left) / _EM, top / _EM, -bottom / _EM)
