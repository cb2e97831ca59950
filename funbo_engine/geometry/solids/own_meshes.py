"""Joining solids to metal whose mesh is given. The metal keeps its triangles."""

import numpy as np

from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.coarsening import coarsen_mesh
from funbo_engine.geometry.automatic.first_mesh import corner_vertices
from funbo_engine.geometry.automatic.joining import Joined, Sheets
from funbo_engine.geometry.automatic.refining import flip_edges, split_edges
from funbo_engine.monitor import SILENT

_SHORT, _STRAY = 0.4, 0.05
"""New edges below the first value are collapsed, which may move a face by the second.

Both are fractions of the shortest edges nearby.
"""
_GROWTH = 1.2
"""By how much the edges of a face may grow for each unit of distance from the metal."""
_MOST_DIVISIONS = 8


def fit_solids_to_metal(sheets: Sheets, whole: Joined) -> BaseMesh:
    """Remove the nodes that the solids' edges left on the metal, and grade the faces toward it."""
    from scipy.spatial import KDTree

    own, shape, base = sheets.mesh, whole.shape, BaseMesh.of(whole.shape)
    if not len(whole.seam_nodes):
        return base
    mesh, shortest = shape.mesh, np.full(len(own.nodes), np.inf)
    np.minimum.at(shortest, own.edges, own.edge_lengths[:, None])
    used = np.flatnonzero(np.isfinite(shortest))
    sizes = shortest[used[KDTree(own.nodes[used]).query(mesh.nodes, 3)[1]]].min(axis=1)
    nodes = np.arange(len(sizes))
    on_seam = np.isin(nodes, whole.seam_nodes)
    removable = np.isin(nodes, mesh.edges[on_seam[mesh.edges].any(axis=1)])
    removable[shape.curve_nodes[corner_vertices(shape)]] = False
    on_metal = np.isin(nodes, mesh.triangles[shape.patch_is_metal[shape.patch]])
    lengths = np.where(on_metal, np.inf, _SHORT * sizes)
    return _graded(coarsen_mesh(base, removable, _STRAY * sizes, SILENT, lengths, near=on_seam))


def _graded(base: BaseMesh) -> BaseMesh:
    """Refine flat faces near the metal to its edge length, since bound charge gathers there."""
    from scipy.spatial import KDTree

    shape, mesh = base.shape, base.mesh
    seeds = np.unique(mesh.triangle_edges[shape.patch_is_metal[base.patch]])
    if not len(seeds):
        return base
    tree, sizes = KDTree(mesh.nodes[mesh.edges[seeds]].mean(axis=1)), mesh.edge_lengths[seeds]
    for _ in range(_MOST_DIVISIONS):
        mesh, count = base.mesh, np.arange(1, min(8, tree.n) + 1)
        distances, nearest = tree.query(mesh.nodes[mesh.edges].mean(axis=1), count)
        long = mesh.edge_lengths > (1.2 * sizes[nearest] + _GROWTH * distances).min(axis=1)
        long[mesh.triangle_edges[(shape.patch_is_metal | ~shape.patch_is_flat)[base.patch]]] = False
        if not long.any():
            break
        base = flip_edges(split_edges(base, long)[0])
    return base
