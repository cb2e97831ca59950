"""The shape that a search found, as a scene."""

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.geometry.mesh.point_location import locate
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.excitation.real_gap import GappedMetal
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.plots.colours import FEED, MESH_LINES, METAL, NO_METAL, UNCONTROLLABLE
from funbo_engine.plots.scene import Scene
from funbo_engine.problems.answer import FoundShape


def _live_triangles(basis: Basis, layout: FoundShape) -> Array:
    live = np.zeros(len(basis.mesh.triangles), bool)
    live[np.delete(basis.triangles, layout.removed, axis=0)] = True
    return live


def slots_of(basis: Basis, layout: FoundShape) -> Reals:
    mesh = basis.mesh
    live = _live_triangles(basis, layout)
    beside_metal = layout.removed[live[basis.triangles[layout.removed]].all(axis=1)]
    edges = mesh.triangle_edges.ravel()[basis.slots[beside_metal, 0]]
    return np.asarray(mesh.nodes[mesh.edges[edges]])


def layout_scene(basis: Basis, layout: FoundShape) -> Scene:
    live = _live_triangles(basis, layout).astype(float)
    key = (METAL, "Metal"), (NO_METAL, "No metal"), (MESH_LINES, "Slot"), (FEED, "Feed")
    return Scene(basis.mesh, live, 1.0, [NO_METAL, METAL], cuts=slots_of(basis, layout), key=key)


def built_scene(metal: GappedMetal, region: Structure) -> Scene:
    """The exact triangles that are exported, and those that are removed for the feeds' gaps."""
    mesh, names = (
        metal.mesh,
        {METAL: "Metal", UNCONTROLLABLE: "Fixed metal", FEED: "Feed gap (no metal)"},
    )
    kinds = np.where(metal.in_gap, 2, ~region.controllable[locate(region.mesh, mesh.centroids)])
    key = [entry for kind, entry in enumerate(names.items()) if kind in kinds]
    # The slots are real, so none is drawn as a line.
    return Scene(mesh, kinds.astype(float), 2.0, list(names), cuts=np.zeros((0, 2, 3)), key=key)
