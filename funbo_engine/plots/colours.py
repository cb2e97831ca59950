"""The colours that figures and the window share. Colour-blind readers can tell them apart."""

from typing import NamedTuple

CONTROLLABLE, UNCONTROLLABLE = "#4f94d4", "#f2c230"
SELECTED = "#00b884"
SOLID, METAL_OUTLINE = "#3f9b5f", "#e8833a"
GROUND = "#9a8f7a"
MESH_LINES = "#1d3247"
METAL, NO_METAL, FEED = "#8fa6b8", "#f1f3f5", "#d55e00"
SLOTS = "#e66fd0"
STREAMLINES, LATER_STREAMLINES = "#ffffff", "#ff8f6b"
SERIES = ("#3583cc", "#e07b00", "#009e73", "#cc79a7", "#8f7fd1", "#a69a2e", "#808080")


class Theme(NamedTuple):
    background: str
    text: str


PAPER = Theme("#ffffff", "#000000")


def series_colour(number: int) -> str:
    return SERIES[number % len(SERIES)]
