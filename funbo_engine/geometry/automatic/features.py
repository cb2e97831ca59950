"""Finding the smooth patches of a mesh, and the curves between them."""

import math
from collections.abc import Mapping

import numpy as np

from funbo_engine.arrays import Indices, Mask
from funbo_engine.geometry.automatic.true_shape import CurveKind, Round, TrueShape
from funbo_engine.geometry.mesh.proximity import dot, least_of_each, norm
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.sides import Filling, sides_of_patches

_SHARPEST_SMOOTH_BEND = math.radians(35)
"""Facets that meet at a smaller angle are taken to stand for one curved surface."""
_SHARPEST_ROUND_BEND = math.radians(60)
"""The same limit for a shape that is known to be round, however coarse its facets are."""


def true_shape(
    mesh: Mesh,
    region: Indices,
    controllable: Mask,
    *,
    rounds: Mapping[int, Round],
    precision: float,
    shadows: Indices,
    feeds: Indices,
    fillings: Mapping[int, Filling],
    pieces: Indices,
    roles_matter: bool,
) -> TrueShape:
    """Divide a mesh into smooth patches and the curves between them.

    The keys of ``rounds`` are regions. ``shadows`` are pairs of nodes. Each row of ``feeds`` holds
    a feed's position in the study and two nodes. A curve separates triangles of different
    ``pieces``.
    """
    is_metal = ~np.isin(region, list(fillings))
    metal_valence = np.bincount(mesh.triangle_edges[is_metal].ravel(), minlength=len(mesh.edges))
    is_upright = ~mesh.grounded_nodes[mesh.triangles].all(axis=1)
    feet = np.bincount(mesh.triangle_edges[is_upright].ravel(), minlength=len(mesh.edges)) > 0
    one, other = mesh.edge_slots.T // 3
    agree = _runs_forward(mesh)[mesh.edge_slots[:, 0]] != _runs_forward(mesh)[mesh.edge_slots[:, 1]]
    cosines = dot(mesh.normals[one], mesh.normals[other]) * np.where(agree, 1, -1)
    is_round = np.isin(region[one], list(rounds)) & (region[one] == region[other])
    sharp = cosines < np.cos(np.where(is_round, _SHARPEST_ROUND_BEND, _SHARPEST_SMOOTH_BEND))
    # A speck that imprinting left has no direction to speak of.
    is_speck = 2 * mesh.areas < precision * mesh.edge_lengths[mesh.triangle_edges].max(axis=1)
    sharp &= ~(is_speck[one] & is_round | is_speck[other] & is_round)
    fed = mesh.edge_numbers(feeds[:, 1:])
    kind = np.zeros(len(mesh.edges), np.int64)
    kind[pieces[one] != pieces[other]] = CurveKind.BORDER
    kind[mesh.edge_numbers(shadows)] = CurveKind.SHADOW
    kind[fed] = CurveKind.FEED
    kind[sharp | (mesh.edge_valence > 2)] = CurveKind.CREASE
    free = np.bincount(mesh.triangle_edges.ravel(), controllable.repeat(3))
    parts_roles = (free > 0) & (free < mesh.edge_valence)
    least = CurveKind.ROLE_BORDER if roles_matter else CurveKind.BORDER
    kind[parts_roles] = np.maximum(kind[parts_roles], least)
    kind[metal_valence == 1] = CurveKind.RIM
    kind[mesh.grounded_edges & feet] = CurveKind.CREASE  # The ground is one more sheet there.
    links = np.column_stack([one, other])[kind == 0]
    patch = components(len(mesh.triangles), links)
    turned = _turned(patch, links, agree[kind == 0])
    # A one-sided surface cannot be oriented, so it is parted where its two senses meet.
    kind[(kind == 0) & (agree != (turned[one] == turned[other]))] = CurveKind.BORDER
    oriented = np.where(turned[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    mesh = Mesh(mesh.nodes, oriented, mesh.ground)
    feed = np.zeros(len(mesh.edges), np.int64)
    feed[fed] = (feeds[:, 0] + 1) * np.sign(feeds[:, 2] - feeds[:, 1])
    curves = _curves(mesh, kind, np.abs(feed), patch)
    first_steps = np.array([curve[:2] for curve in curves], np.int64).reshape(-1, 2)
    first_edges = mesh.edge_numbers(first_steps)
    largest = least_of_each(patch, -mesh.areas)
    plane = largest[patch]
    heights = dot(mesh.corners - mesh.centroids[plane, None], mesh.normals[plane, None])
    is_flat = np.bincount(patch, (np.abs(heights) > precision).any(axis=1)) == 0
    patch_round = np.where(~is_flat & np.isin(region[largest], list(rounds)), region[largest], -1)
    return TrueShape(
        mesh=mesh,
        patch=patch,
        patch_region=region[largest],
        patch_controllable=controllable[largest],
        patch_is_flat=is_flat,
        patch_round=patch_round,
        curve_nodes=np.array([node for curve in curves for node in curve], np.int64),
        curve_starts=np.cumsum([0, *map(len, curves)]),
        curve_kind=kind[first_edges],
        curve_feed=feed[first_edges] * np.sign(first_steps[:, 1] - first_steps[:, 0]),
        curve_round=_curve_rounds(mesh, curves, first_edges, region, patch_round[patch], rounds),
        rounds=rounds,
        precision=precision,
        fillings=fillings,
        patch_sides=sides_of_patches(mesh, patch, fillings, precision)[0] if fillings else None,
    )


def _runs_forward(mesh: Mesh) -> Mask:
    """For each slot, whether its triangle runs along its edge from the lower node."""
    return np.asarray(mesh.triangles[:, [1, 2, 0]] < mesh.triangles[:, [2, 0, 1]]).ravel()


def _turned(patch: Indices, links: Indices, agree: Mask) -> Mask:
    """The triangles to reverse, so that the neighbours in each patch are oriented alike."""
    turned = [False] * len(patch)
    if agree.all():
        return np.array(turned)
    neighbours: list[list[tuple[int, bool]]] = [[] for _ in turned]
    for (one, other), same in zip(links.tolist(), agree.tolist(), strict=True):
        neighbours[one].append((other, same))
        neighbours[other].append((one, same))
    waiting = np.unique(patch, return_index=True)[1].tolist()
    reached = set(waiting)
    for triangle in waiting:
        for neighbour, same in neighbours[triangle]:
            if neighbour not in reached:
                reached.add(neighbour)
                turned[neighbour] = turned[triangle] == same
                waiting.append(neighbour)
    return np.array(turned)


def _curves(mesh: Mesh, kind: Indices, feed: Indices, patch: Indices) -> list[list[int]]:
    """Find the curves as chains of nodes.

    A chain ends where curves meet, or where its kind, its feed or the patches beside it change.
    """
    edges = np.flatnonzero(kind)
    # These sums tell the patches at an edge, in whatever order its triangles come.
    sums = [np.bincount(mesh.triangle_edges.ravel(), patch.repeat(3) ** n) for n in (1.0, 2.0)]
    beside = np.column_stack(sums)[edges]
    traits = np.column_stack([kind[edges], feed[edges], mesh.edge_valence[edges], beside]).tolist()
    ends = mesh.edges[edges].tolist()
    at: dict[int, list[int]] = {}
    for number, pair in enumerate(ends):
        for node in pair:
            at.setdefault(node, []).append(number)
    stops = {n for n, met in at.items() if len(met) != 2 or traits[met[0]] != traits[met[1]]}
    # A closed curve starts at its node farthest from the centre, which is a corner if it has any.
    nodes = np.array(list(at), np.int64)
    distances = norm(mesh.nodes[nodes] - mesh.sphere.center) / mesh.sphere.radius
    curves, walked = [], set()
    for start in [*sorted(stops), *nodes[np.argsort(-distances.round(6), kind="stable")].tolist()]:
        for edge in at[start]:
            curve = [start]
            while edge not in walked:
                walked.add(edge)
                curve.append(sum(ends[edge]) - curve[-1])
                if curve[-1] not in stops:
                    edge = sum(at[curve[-1]]) - edge
            if len(curve) > 1:
                curves.append(curve)
    return curves


def _curve_rounds(
    mesh: Mesh,
    curves: list[list[int]],
    first_edges: Indices,
    region: Indices,
    triangle_round: Indices,
    rounds: Mapping[int, Round],
) -> Indices:
    """The round shape that each curve lies on. A seam between regions stays as it was found."""
    found = np.full(len(curves), -1)
    for number, edge in enumerate(first_edges if rounds else ()):
        beside = np.flatnonzero((mesh.triangle_edges == edge).any(axis=1))
        key = int(region[beside[0]])
        if key in rounds and (region[beside] == key).all():
            radii = norm(rounds[key].spokes(mesh.nodes[curves[number]])) / rounds[key].radius
            is_disc_rim = len(beside) == 1 and np.median(np.abs(radii - 1)) < 1e-9
            if (triangle_round[beside] == key).any() or (is_disc_rim and radii.min() > 0.98):
                found[number] = key
    return found
