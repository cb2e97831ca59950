"""The outer faces of a mesh of volume elements."""

from collections import Counter
from collections.abc import Sequence

TETRAHEDRON, PYRAMID, PRISM, HEXAHEDRON = 4, 5, 6, 8
"""Each kind is its number of corners. Gmsh, NASTRAN and VTK list the base first, then the top."""

_FACES = {
    TETRAHEDRON: ((0, 1, 2), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
    PYRAMID: ((0, 1, 2, 3), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)),
    PRISM: ((0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    HEXAHEDRON: (
        (0, 1, 2, 3),
        (4, 5, 6, 7),
        (0, 1, 5, 4),
        (1, 2, 6, 5),
        (2, 3, 7, 6),
        (3, 0, 4, 7),
    ),
}


def around_the_base(nodes: Sequence[int], corners: int) -> list[int]:
    """Put the corners in order around the base, for an element that lists them row by row."""
    if len(nodes) < corners:
        raise ValueError("an element lacks nodes")
    order = {PYRAMID: (0, 1, 3, 2, 4), HEXAHEDRON: (0, 1, 3, 2, 4, 5, 7, 6)}
    return [nodes[place] for place in order.get(corners, range(corners))]


def outer_faces(elements: Sequence[Sequence[int]]) -> list[list[int]]:
    """The faces that belong to one element only. An element is given by its corners."""
    faces = [
        list(dict.fromkeys(element[corner] for corner in face))
        for element in elements
        for face in _FACES[len(element)]
    ]
    uses = Counter(map(frozenset, faces))
    return [face for face in faces if uses[frozenset(face)] == 1]
