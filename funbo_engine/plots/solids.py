"""Solid dielectrics as a view draws them: translucent, with their sharp edges as lines."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.proximity import dot
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.plots.colours import CONTROLLABLE, SOLID

SHARP = np.cos(np.radians(40))
"""Triangles whose normals have a cosine below this meet in a crease."""


@dataclass(frozen=True, eq=False)
class Translucent:
    faces: Mesh
    """The faces to draw. The normals of a solid's faces point outward."""
    outline: Reals
    """The ends (k, 2, 3) of its sharp edges and its open edges."""
    colour: str
    opacity: float = 0.25
    """The opacity of each face that the eye looks through."""
    shows_triangles: bool = False
    region: int | None = None
    """The position of a solid in the study."""


def outline_of(mesh: Mesh) -> Reals:
    one, other = mesh.normals[mesh.edge_slots.T // 3]
    is_sharp = (mesh.edge_valence != 2) | (np.abs(dot(one, other)) < SHARP)
    return np.asarray(mesh.nodes[mesh.edges[is_sharp]])


def translucent_solids(
    structure: Structure, metal: Indices | None = None, hidden: Collection[int] = ()
) -> tuple[Translucent, ...]:
    """One translucent solid for each body, except in the ``hidden`` regions.

    The faces under the ``metal`` triangles that are drawn, by default all, are left out. They would
    flicker through those.
    """
    if (solids := structure.solids) is None:
        return ()
    metal, found = np.arange(len(structure.controllable)) if metal is None else metal, []
    for number, body in enumerate(solids.bodies):
        if body.region not in hidden:
            boundary = solids.boundary(number)
            bare = boundary.triangles[~np.isin(solids.faces_of(number), metal)]
            faces = Mesh(boundary.nodes, bare, boundary.ground)
            colour = CONTROLLABLE if body.controllable else SOLID
            found.append(Translucent(faces, outline_of(boundary), colour, region=body.region))
    return tuple(found)
