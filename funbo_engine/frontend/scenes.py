"""What the 3D views show. Importing this does not load matplotlib."""

from funbo_engine.plots.colour_scale import FLOWS, ColourScale, Levels
from funbo_engine.plots.colours import (
    CONTROLLABLE,
    FEED,
    GROUND,
    PAPER,
    SELECTED,
    SOLID,
    UNCONTROLLABLE,
    Theme,
)
from funbo_engine.plots.currents import PARTS, current_scene, parts_of
from funbo_engine.plots.field_cut import cut_range, middle_cut
from funbo_engine.plots.ground import ground_grid
from funbo_engine.plots.line_breaks import unbroken_groups
from funbo_engine.plots.mesh_lines import line_colours, triangle_widths
from funbo_engine.plots.patterns import pattern_scene
from funbo_engine.plots.scene import (
    FIRST_VIEWPOINT,
    SURFACE_VIEWPOINT,
    Label,
    Pointer,
    Scene,
    Shading,
    Streamlines,
    geometry_scene,
    thin_axis,
    turned,
)
from funbo_engine.plots.selection import highlighted
from funbo_engine.plots.solids import Translucent
from funbo_engine.plots.view import Cut, View, compared, first_view
from funbo_engine.plots.zoom import Limits, Panel, apply_zoom, flat_axes, limits_of, panel_of

__all__ = [
    "CONTROLLABLE",
    "FEED",
    "FIRST_VIEWPOINT",
    "FLOWS",
    "GROUND",
    "PAPER",
    "PARTS",
    "SELECTED",
    "SOLID",
    "SURFACE_VIEWPOINT",
    "UNCONTROLLABLE",
    "ColourScale",
    "Cut",
    "Label",
    "Levels",
    "Limits",
    "Panel",
    "Pointer",
    "Scene",
    "Shading",
    "Streamlines",
    "Theme",
    "Translucent",
    "View",
    "apply_zoom",
    "compared",
    "current_scene",
    "cut_range",
    "first_view",
    "flat_axes",
    "geometry_scene",
    "ground_grid",
    "highlighted",
    "limits_of",
    "line_colours",
    "middle_cut",
    "panel_of",
    "parts_of",
    "pattern_scene",
    "thin_axis",
    "triangle_widths",
    "turned",
    "unbroken_groups",
]
