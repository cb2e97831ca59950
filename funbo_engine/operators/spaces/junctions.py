"""What keeps a bound independent of the order in which a junction's sheets are numbered.

The functions on a junction's edge form a chain from each triangle to the next, so the current
between two triangles that are not neighbours in the chain is a sum of several functions.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Junctions:
    chains: tuple[Indices, ...] = ()
    """The functions of each edge that has several, in their order along the chain."""
    bridges: tuple[Indices, ...] = ()
    """Runs of controllable functions whose sum flows on uncontrollable triangles alone."""


def find_junctions(edges: Indices, triangles: Indices, controllable: Mask) -> Junctions:
    """Find the junctions from each function's edge and triangles, and each triangle's role.

    Slots and their roles may stand for the triangles.
    """
    # Half functions join their triangles to the ground, and not to each other.
    shared = np.flatnonzero((np.bincount(edges)[edges] > 1) & (triangles[:, 0] != triangles[:, 1]))
    if not len(shared):
        return Junctions()
    shared = shared[np.lexsort((triangles[shared, 1], edges[shared]))]
    chains = np.split(shared, np.flatnonzero(np.diff(edges[shared])) + 1)
    bridges = []
    for chain in chains:
        plain = np.flatnonzero(~controllable[[triangles[chain[0], 0], *triangles[chain, 1]]])
        bridges += [chain[first:last] for first, last in pairwise(plain) if last > first + 1]
    return Junctions(tuple(chains), tuple(bridges))
