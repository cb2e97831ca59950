"""What was studied, without its mesh: the parts by their roles, the feeds and the dimensions."""

from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from funbo_engine.plots.catalogue import Plot
from funbo_engine.plots.colours import CONTROLLABLE, FEED, GROUND, METAL, UNCONTROLLABLE
from funbo_engine.plots.projection import draw_to_scale
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Pointer, Scene
from funbo_engine.plots.solids import translucent_solids
from funbo_engine.plots.style import legend
from funbo_engine.plots.view import View
from funbo_engine.presentation.parts import FIXED, FREE

_SHADES, _DARKEST = 32, 0.55


def _draw_structure(figure: Figure, view: View) -> None:
    study, structure = view.result.study, view.result.structure
    assert structure is not None
    kind, mesh = study.problem.declaration, structure.mesh
    colours, names = [METAL, METAL], ["Metal", "Metal"]
    if kind.needs_control:
        colours, names = [UNCONTROLLABLE, CONTROLLABLE], [f"{FIXED} metal", FREE]
    feeds = study.feeds if kind.takes_feeds else ()
    solids = translucent_solids(structure)
    is_flat = not solids and np.ptp(mesh.nodes[:, 2]) < 1e-9 * mesh.sphere.radius
    viewpoint = (0.0, 0.0, 1.0) if is_flat and study.ground is None else FIRST_VIEWPOINT
    # Without its mesh, a curved or folded surface shows its form only by light and shade.
    facing = np.abs(mesh.normals @ (0.3, -0.4, 0.866))
    shades = np.round((_SHADES - 1) * facing / facing.max(initial=1e-9))
    brightness = np.linspace(_DARKEST, 1, _SHADES)
    scene = Scene(
        mesh,
        _SHADES * structure.controllable + shades,
        2.0 * _SHADES - 1,
        [to_hex(tuple(level * np.array(to_rgb(own)))) for own in colours for level in brightness],
        pointers=[Pointer(np.array(f.start), np.array(f.end), FEED, head=False) for f in feeds],
        cuts=np.zeros((0, 2, 3)),
        solids=solids,
    )
    axes = draw_to_scale(figure, scene, viewpoint, study.unit)
    key: dict[str, Any] = {
        names[role]: Patch(fc=colours[role]) for role in (1, 0) if role in structure.controllable
    }
    for solid in scene.solids:
        name = "Dielectric, free to design" if solid.colour == CONTROLLABLE else "Dielectric"
        key[name] = Patch(fc=(solid.colour, 0.4), ec=solid.colour)
    if feeds:
        key["Feed"] = Line2D([], [], color=FEED, lw=2.5)
    if study.ground is not None:
        key["Infinite ground"] = Patch(fc=(GROUND, 0.4), ec=GROUND)
    legend(axes, [(handle, name) for name, handle in key.items()], outside=True)


STRUCTURE = Plot("structure", "Structure", lambda view: view.result.structure, _draw_structure)
