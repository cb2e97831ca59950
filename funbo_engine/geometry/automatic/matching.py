"""Making the regions' own meshes match where they meet, and changing nothing else."""

import numpy as np

from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.coarsening import coarsen_mesh
from funbo_engine.geometry.automatic.first_mesh import corner_vertices
from funbo_engine.geometry.automatic.joining import Joined, Sheets
from funbo_engine.monitor import SILENT

_SHORT = 0.4
"""New edges below this fraction of the shortest original edges nearby are collapsed."""
_STRAY = 0.05
"""How far a collapse may move a curved surface, as a fraction of those same edges."""


def remove_seam_slivers(sheets: Sheets, whole: Joined) -> BaseMesh:
    """The joined mesh without the tiny edges and slivers that imprinting leaves at its seams."""
    from scipy.spatial import KDTree

    own, shape = sheets.mesh, whole.shape
    shortest = np.full(len(own.nodes), np.inf)
    np.minimum.at(shortest, own.edges, own.edge_lengths[:, None])
    sizes = shortest[KDTree(own.nodes).query(shape.mesh.nodes, 3)[1]].min(axis=1)
    on_seam = np.isin(np.arange(len(sizes)), whole.seam_nodes)
    removable = np.zeros(len(sizes), bool)
    removable[shape.mesh.edges[on_seam[shape.mesh.edges].any(axis=1)]] = True
    removable[shape.curve_nodes[corner_vertices(shape)]] = False
    return coarsen_mesh(
        BaseMesh.of(shape), removable, _STRAY * sizes, SILENT, _SHORT * sizes, near=on_seam
    )
