"""The plots of a result. It loads matplotlib, so the window imports it late."""

from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE, Plot
from funbo_engine.plots.fitting import fit_labels
from funbo_engine.plots.mathtext_lock import lock_mathtext
from funbo_engine.plots.projection import camera, draw_scene
from funbo_engine.plots.style import apply_theme, pixels_of

__all__ = [
    "CHARTS",
    "CURRENT",
    "FIELD",
    "GEOMETRY",
    "PATTERN",
    "SHAPE",
    "Plot",
    "apply_theme",
    "camera",
    "draw_scene",
    "fit_labels",
    "pixels_of",
]

lock_mathtext()  # The window draws these plots on several threads.
