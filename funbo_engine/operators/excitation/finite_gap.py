"""Feeds whose voltage is spread over a gap of some width.

A delta gap has a capacitance that grows without limit as the mesh beside it gets finer. A uniform
field over a band of metal has a finite one. It is the delta gap plus the gradient of a potential
that cancels the step and falls to zero at the band's two edges, so the mesh need not follow those.
"""

from collections.abc import Sequence

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.proximity import box_pairs, distance_to_segments, norm
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.quadrature import TWENTY_EIGHT


def spread(mesh: Mesh, edges: Sequence[Indices], steps: Reals, widths: Reals) -> Reals:
    """The potentials (feeds, slots) of gaps with these ``widths``.

    ``steps`` are the potentials of the delta gaps on each feed's ``edges``. A feed with a width of
    zero stays a delta gap. A gap on the ground plane reaches its whole width up the metal.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    fed, slot_edges = np.concatenate(edges), mesh.triangle_edges.ravel()
    edge_feed = np.full(len(mesh.edges), -1)
    edge_feed[fed] = np.repeat(np.arange(len(edges)), [len(own) for own in edges])
    lines, reach = mesh.nodes[mesh.edges[fed]], widths[edge_feed[fed]]
    reach = np.where(mesh.grounded_edges[fed], reach, reach / 2)
    line, triangle = box_pairs(lines, mesh.corners, reach)
    points = TWENTY_EIGHT.points @ mesh.corners[triangle]
    distances = distance_to_segments(points, lines[line, None])
    heights = np.zeros((len(mesh.triangles), len(TWENTY_EIGHT.weights)))
    np.maximum.at(heights, triangle, 1 - distances / np.maximum(reach[line, None], 1e-300))
    heights = heights @ TWENTY_EIGHT.weights
    # Each triangle takes its side of the gap from the nearest one that lies at a fed edge.
    at_gap = np.flatnonzero(edge_feed[slot_edges] >= 0)
    step = steps.sum(axis=0)
    levels, owners = np.zeros(len(heights)), np.zeros(len(heights), np.int64)
    middles = np.where(mesh.grounded_edges, 0.0, np.bincount(slot_edges, step) / 2)
    levels[at_gap // 3] = middles[slot_edges[at_gap]] - step[at_gap]
    owners[at_gap // 3] = edge_feed[slot_edges[at_gap]]
    slots = np.flatnonzero((edge_feed[slot_edges] < 0) & (heights > 0).repeat(3))
    lengths = norm(mesh.nodes[mesh.edges[slot_edges[slots]]].mean(1) - mesh.centroids[slots // 3])
    size = len(heights) + len(mesh.edges)
    # The shortest paths of older SciPy versions take only 32-bit indices.
    links = np.array([slots // 3, len(heights) + slot_edges[slots]], dtype=np.int32)
    graph = coo_array((lengths, tuple(links)), (size, size))
    seeds = np.unique(at_gap // 3)
    source = dijkstra(graph, False, seeds, return_predecessors=True, min_only=True)[2]
    reached = np.flatnonzero(source[: len(heights)] >= 0)
    potentials = np.zeros((len(edges), len(heights)))
    potentials[owners[source[reached]], reached] = levels[source[reached]] * heights[reached]
    return np.asarray(steps + potentials.repeat(3, axis=1))
