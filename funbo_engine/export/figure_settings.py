"""The size, the lettering and the resolution of an exported figure. It needs no matplotlib."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from funbo_engine.errors import InputError
from funbo_engine.options import (
    Choice,
    Context,
    Count,
    Flag,
    KeyedError,
    Number,
    Option,
    Table,
    ValueType,
    suggestion,
)
from funbo_engine.plots.colour_scale import FLOWS
from funbo_engine.units import LENGTH_UNITS

MM_AN_INCH = 25.4
_USUAL_FONT_SIZE = 10.0
_LEAST_WIDTH, _LEAST_HEIGHT = 18, 10
"""The smallest width and height in font sizes. A smaller figure would hold only labels."""
_MOST_PIXELS = 12_000


class Column(NamedTuple):
    title: str
    width: float
    """The width in millimetres."""
    font_size: float


COLUMNS = {
    "ieee-1": Column("IEEE, one column", 3.5 * MM_AN_INCH, 8.0),
    "ieee-2": Column("IEEE, two columns", 7.16 * MM_AN_INCH, 8.0),
    "elsevier-1": Column("Elsevier, one column", 90.0, 7.0),
    "elsevier-2": Column("Elsevier, two columns", 190.0, 7.0),
}
FONTS = {"sans": "Sans serif", "serif": "Serif, like Times"}

_MILLIMETRES = {name: 1000 * LENGTH_UNITS[name] for name in ("mm", "cm", "in")}
SIDE = Number(minimum=20.0, maximum=500.0, units=_MILLIMETRES | {"pt": MM_AN_INCH / 72})


class _Width(ValueType):
    """The name of a journal's column, or a length."""

    def parse(self, raw: Any, context: Context) -> str | float:
        if not (isinstance(raw, str) and raw.strip()[:1].isalpha()):
            return SIDE.parse(raw, context)
        if (name := raw.strip().lower()) not in COLUMNS:
            raise InputError(
                f"{name[:60]!r} is not the name of a column. {suggestion(name, COLUMNS)} A length "
                "such as 120 mm is also accepted."
            )
        return name


FIGURE_OPTIONS = (
    Option(
        "width",
        _Width(),
        "Width",
        f"The width of the figure. Give a journal's column ({', '.join(COLUMNS)}), or a length in "
        "mm, cm, in or pt.",
    ),
    Option(
        "height",
        SIDE,
        "Height",
        "The height of the figure, in mm, cm, in or pt. By default it is chosen to suit the "
        "figure.",
    ),
    Option(
        "font_size",
        Number(minimum=5.0, maximum=36.0, units={"pt": 1.0}),
        "Font size",
        "The font size in points. By default it is the usual size for the journal, or 10 for any "
        "other width.",
    ),
    Option(
        "font",
        Choice(FONTS),
        "Font",
        "The font, which is sans, or serif for a font like Times.",
        "sans",
    ),
    Option(
        "dpi", Count(50, 1200), "Resolution", "The resolution of a PNG file, in dots per inch.", 300
    ),
    Option(
        "db_range",
        Number(minimum=3.0, maximum=120.0, units={"dB": 1.0}),
        "dB range",
        "The number of decibels that a scale in dB covers.",
    ),
    Option(
        "current_scale",
        Choice({"linear": "Linear", "db": "In decibels"}),
        "Scale of the current",
        "The colour scale of a current and of a field in solids. It is linear (the default) or db.",
    ),
    Option(
        "current_top",
        Number(minimum=1e-30, maximum=1e30, units={"A/m": 1.0}),
        "Highest current density",
        "The current density at the top of the colour scale. It is in A/m, even if the scale is "
        "in dB. By default it is chosen to suit the current.",
    ),
    Option(
        "current_flow",
        Choice(FLOWS),
        "Direction of the current",
        "How the direction of the current is drawn: streamlines (the default), arrows or none.",
    ),
    Option(
        "assumptions",
        Flag(),
        "State the assumptions",
        "Whether a line above the figure says what the result assumes: true or false.",
        True,
    ),
)


@dataclass(frozen=True, kw_only=True)
class FigureSettings:
    """How a figure is exported. The file has exactly this size, so it needs no scaling in a paper.

    Attributes:
        width: ``"ieee-1"`` or ``"ieee-2"`` for one or two columns of an IEEE journal, or likewise
            ``"elsevier-1"`` or ``"elsevier-2"``. A number is a width in millimetres, and text
            such as ``"3.3 in"`` may name another unit. None gives each figure its own width.
        height: In millimetres, or as text with a unit. None gives the height that suits the figure.
        font_size: In points. None gives 8 for IEEE, 7 for Elsevier, and 10 for any other width.
        font: ``"sans"``, or ``"serif"`` for a font like Times.
        dpi: The resolution of a PNG file. PDF and SVG files hold vectors.
        db_range: How many decibels a scale in dB covers. None leaves that to each figure.
        current_scale: ``"linear"`` or ``"db"``, for the colours of a current and of a field in
            solids. None gives a linear scale.
        current_top: The current density in A/m at which the colours of a current end, also on a
            scale in dB. None gives the one that suits the current.
        current_flow: ``"streamlines"``, ``"arrows"`` or ``"none"``. None gives streamlines.
        assumptions: Whether a line above the figure says what the result assumes.

    Raises:
        InputError: A value is out of range, or the font is too large for the figure.
    """

    width: str | float | None = None
    height: str | float | None = None
    font_size: float | None = None
    font: str = "sans"
    dpi: int = 300
    db_range: float | None = None
    current_scale: str | None = None
    current_top: float | None = None
    current_flow: str | None = None
    assumptions: bool = True

    def __post_init__(self) -> None:
        for name, value in Table(FIGURE_OPTIONS).parse(vars(self), Context()).items():
            object.__setattr__(self, name, value)
        if self.width_mm is not None:
            self._check_side("width", self.width_mm)
        if self.height_mm is not None:
            self._check_side("height", self.height_mm)

    @property
    def width_mm(self) -> float | None:
        """The width in millimetres, or None if each figure has its own."""
        return COLUMNS[self.width].width if isinstance(self.width, str) else self.width

    @property
    def height_mm(self) -> float | None:
        """The height in millimetres, or None if each figure has its own."""
        return None if self.height is None else float(self.height)

    @property
    def points(self) -> float:
        """The font size that applies."""
        usual = COLUMNS[self.width].font_size if isinstance(self.width, str) else _USUAL_FONT_SIZE
        return self.font_size or usual

    def _check_side(self, name: str, millimetres: float) -> None:
        letters = _LEAST_WIDTH if name == "width" else _LEAST_HEIGHT
        if millimetres < (least := letters * self.points * MM_AN_INCH / 72):
            raise KeyedError(
                name,
                f"{millimetres:.4g} mm leaves no room for a font of {self.points:g} pt. Give at "
                f"least {int(least) + 1} mm, or choose a smaller font.",
            )
        if millimetres / MM_AN_INCH * self.dpi > _MOST_PIXELS:
            raise KeyedError(
                "dpi",
                f"a {name} of {millimetres:.4g} mm would have more than {_MOST_PIXELS:,} pixels. "
                f"Give at most {int(_MOST_PIXELS * MM_AN_INCH / millimetres)} dpi.",
            )


DEFAULT_SETTINGS = FigureSettings()
