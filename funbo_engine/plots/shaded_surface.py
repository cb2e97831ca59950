"""A surface whose colours run smoothly across its triangles, for matplotlib."""

from typing import Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import TriMesh
from matplotlib.transforms import IdentityTransform
from matplotlib.tri import Triangulation

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.plots.scene import Scene


class _Surface(TriMesh):
    def __init__(self, points: Reals, triangles: Indices, **style: Any) -> None:
        super().__init__(Triangulation(points[:, 0], points[:, 1], triangles), **style)
        self._points, self._triangles = points, triangles

    def get_rasterized(self) -> bool:
        """Whether to rasterize.

        SVG has no such shading, and imitating it takes tens of megabytes.
        """
        figure: Any = self.figure
        return bool(figure.canvas.get_default_filetype() == "svg")

    @allow_rasterization  # type: ignore[untyped-decorator]
    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        self.update_scalarmappable()
        corners = self.get_transform().transform(self._points)[self._triangles]
        colours = np.asarray(self.get_facecolor())[self._triangles]
        if isinstance(renderer, RendererAgg) or self.get_rasterized():
            # Agg would extrapolate the colours of a sliver, which leaves dark dashes along a rim.
            is_thin = _thinner_than_a_pixel(corners)
            colours[is_thin] = colours[is_thin].mean(axis=1, keepdims=True)
        context = renderer.new_gc()
        context.set_clip_rectangle(self.get_clip_box())
        renderer.draw_gouraud_triangles(context, corners, colours, IdentityTransform())
        context.restore()


def _thinner_than_a_pixel(corners: Reals) -> Mask:
    x, y = (corners - np.roll(corners, 1, axis=1)).T
    return np.asarray(np.abs(x[0] * y[1] - x[1] * y[0]) <= np.hypot(x, y).max(axis=0))


def add_shaded_surface(axes: Any, scene: Scene, frame: Reals) -> None:
    """Draw the surface. The rows of ``frame`` point right, up and toward the viewer."""
    assert scene.shading is not None
    mesh, values = scene.shading
    seen = mesh.nodes @ frame.T
    order = np.argsort(seen[mesh.triangles, 2].sum(axis=1), kind="stable")
    surface = _Surface(
        seen[:, :2],
        mesh.triangles[order],
        array=values,
        cmap=scene.colour_map,
        clim=(scene.bottom, scene.top),
    )
    # Matplotlib would make a path of each triangle to find out how large the surface is.
    surface.set_in_layout(False)
    axes.add_collection(surface, autolim=False)
    axes.update_datalim(seen[:, :2])
