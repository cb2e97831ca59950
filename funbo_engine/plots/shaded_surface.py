"""A surface whose colours run smoothly across its triangles, for matplotlib."""

from typing import Any

import numpy as np
from matplotlib.collections import TriMesh
from matplotlib.tri import Triangulation

from funbo_engine.arrays import Reals
from funbo_engine.plots.scene import Scene


class _Surface(TriMesh):
    def get_rasterized(self) -> bool:
        """SVG has no such shading, and matplotlib's imitation would take tens of megabytes."""
        figure: Any = self.figure
        return bool(figure.canvas.get_default_filetype() == "svg")


def add_shaded_surface(axes: Any, scene: Scene, frame: Reals) -> None:
    """The rows of ``frame`` point right, up and toward the viewer."""
    assert scene.shading is not None
    mesh, values = scene.shading
    seen = mesh.nodes @ frame.T
    order = np.argsort(seen[mesh.triangles, 2].sum(axis=1), kind="stable")
    surface = _Surface(
        Triangulation(seen[:, 0], seen[:, 1], mesh.triangles[order]),
        array=values,
        cmap=scene.colour_map,
        clim=(scene.bottom, scene.top),
    )
    # Matplotlib would make a path of each triangle to find out how large the surface is.
    surface.set_in_layout(False)
    axes.add_collection(surface, autolim=False)
    axes.update_datalim(seen[:, :2])
