"""The choices for an exported figure. Unlike the writers, they load no matplotlib."""

from funbo_engine.export.figure_settings import (
    COLUMNS,
    FIGURE_OPTIONS,
    FONTS,
    MM_AN_INCH,
    SIDE,
    FigureSettings,
)

__all__ = ["COLUMNS", "FIGURE_OPTIONS", "FONTS", "MM_AN_INCH", "SIDE", "FigureSettings"]
