"""Evenly spaced streamlines of a surface current, which show its loops and its dipoles."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import dot, norm, unit_vectors
from funbo_engine.plots.flow_tracing import Flow, Track
from funbo_engine.plots.smoothing import SmoothSurface

_SQUARES = 150
"""The lines are spaced so that this many squares of that spacing would cover the surface."""
_CLOSEST_SPACING = 1 / 40
"""The closest spacing as a share of the structure's radius. Closer lines would merge."""
_SEEDS_A_SQUARE, _MOST_SEEDS, _MOST_TRIES = 12, 6000, 250
# These lengths are in spacings.
_STEP, _APART, _NEXT_SEED, _OFF_THE_RIM, _SHORTEST = 0.2, 0.5, 1.25, 0.4, 1.5
_TOUCHING = 0.25
_HEAD, _BETWEEN_HEADS = 0.36, 6.0
_ABOVE_FAINTEST = 4.0
"""A line may run into a faint current, but starts only in one that is this many times stronger."""
_AGREEMENT = 0.75
_TAPS = np.linspace(-1, 1, 13)
_TAP_WEIGHTS = (1.1 - np.abs(_TAPS)) / (1.1 - np.abs(_TAPS)).sum()
_LEEWAY = 0.2
"""How far smoothing may move a line, as a share of the size of its triangles."""


class Line(NamedTuple):
    points: Reals
    """The points (n, 3) in metres, along the current. A loop ends on its first point."""
    heads: Reals
    """The arrowheads (k, 3, 3) along the line. Each is a V of three points."""


class _Samples(NamedTuple):
    """Points along a track."""

    points: Reals
    hosts: Indices
    arcs: Reals
    """The length of the line up to each point."""

    def part(self, chosen: slice) -> "_Samples":
        return _Samples(self.points[chosen], self.hosts[chosen], self.arcs[chosen])


class Streamliner:
    """Draws the lines of any current on one surface."""

    def __init__(self, surface: SmoothSurface, sparseness: float = 1.0) -> None:
        self._surface = surface
        self._mesh = mesh = surface.mesh
        self._size = float(np.linalg.norm(np.ptp(mesh.nodes, axis=0)))
        # A small region gets closer lines than the large ground beside it.
        areas = np.sqrt(np.bincount(surface.region_index, mesh.areas) * mesh.areas.sum())
        spacings = np.maximum(np.sqrt(areas / _SQUARES), _CLOSEST_SPACING * self._size / 2)
        self._spacings = sparseness * spacings[surface.region_index]

    def lines(self, outflow: Reals, faintest: float) -> list[Line]:
        """The lines of real currents (t, 3) out of each triangle, where J > ``faintest`` A/m."""
        mesh, (hosts, shares, places, clear) = self._mesh, self._seeds
        moments = np.einsum("ts,tsx->tx", outflow, mesh.centroids[:, None] - mesh.corners)
        strength = norm(moments) / (2 * mesh.areas)
        flow = Flow(mesh, outflow, strength > faintest)
        merit = np.where(strength[hosts] > _ABOVE_FAINTEST * faintest, strength[hosts] * clear, 0.0)
        resolved = merit * self._is_resolved(moments / (2 * mesh.areas[:, None]))
        merit = resolved if resolved.any() else merit  # A very coarse mesh resolves nothing.
        spacings, distances = self._spacings[hosts], np.full(len(hosts), np.inf)
        taken, lines = np.empty((0, 4)), []
        for _ in range(_MOST_TRIES):
            if not (is_free := (merit > 0) & (distances > spacings)).any():
                break
            # Each line starts beside an earlier one where it can, which leaves no wide gaps.
            is_next = is_free & (distances < _NEXT_SEED * spacings) & (clear == 1)
            seed = int((merit * (is_next if is_next.any() else is_free)).argmax())
            line = self._line(flow, int(hosts[seed]), shares[seed], taken)
            if line is None:
                merit[norm(places - places[seed]) < _APART * spacings[seed]] = 0.0
                continue
            own = self._places(line.points, line.hosts)
            reach = _NEXT_SEED * spacings.max()
            distances = np.minimum(distances, _distances(own, places, reach))
            merit[seed], taken = 0.0, np.vstack([taken, own])
            lines.append(self._with_heads(line))
        return lines

    def _is_resolved(self, density: Reals) -> Mask:
        """For each seed, whether the triangles around it agree on where the current flows.

        They do not in the very middle of a loop, where a line would show only the mesh.
        """
        hosts, shares, _, _ = self._seeds
        both = np.repeat(np.column_stack([density, norm(density)])[:, None], 3, axis=1)
        means = np.einsum("pc,pcx->px", shares, self._surface.mean_at_nodes(both)[hosts])
        return np.asarray(norm(means[:, :3]) > _AGREEMENT * means[:, 3])

    def _places(self, points: Reals, hosts: Indices) -> Reals:
        """Add a fourth coordinate, so that lines on different sheets do not block each other."""
        return np.column_stack([points, self._size * self._surface.pieces[hosts]])

    @cached_property
    def _seeds(self) -> tuple[Indices, Reals, Reals, Reals]:
        """Points all over the surface: their triangles, their shares of the corners, their places,
        and a weight that is below 1 near a rim, where a line would hide the strongest colours."""
        from scipy.spatial import KDTree

        mesh, random = self._mesh, np.random.default_rng(0)
        squares = np.cumsum(mesh.areas / self._spacings**2)
        count = min(math.ceil(_SEEDS_A_SQUARE * max(squares[-1], _SQUARES / 3)), _MOST_SEEDS)
        hosts = np.searchsorted(squares, squares[-1] * (np.arange(count) + 0.5) / count)
        shares = random.dirichlet(np.ones(3), count)
        places = self._places(np.einsum("pc,pcx->px", shares, mesh.corners[hosts]), hosts)
        clear = np.minimum(self._to_rim(places) / (_OFF_THE_RIM * self._spacings[hosts]), 1.0)
        # On a narrow track every point is near a rim, and the middle ones remain.
        beside = KDTree(places).query(places, _SEEDS_A_SQUARE)[1]
        return hosts, shares, places, clear**2 * (2 * clear >= clear[beside].max(axis=1))

    @cached_property
    def _rim(self) -> Any:
        return self._points_along(self._surface.is_rim)

    @cached_property
    def _borders(self) -> Any:
        return self._points_along(~self._surface.joins)

    def _points_along(self, chosen: Mask) -> Any:
        """A search tree of places along some edges."""
        from scipy.spatial import KDTree

        mesh = self._mesh
        hosts, sides = np.nonzero(chosen[mesh.triangle_edges])
        edges = mesh.triangle_edges[hosts, sides]
        counts = np.ceil(2 * mesh.edge_lengths[edges] / (_STEP * self._spacings[hosts])).astype(int)
        owner = np.repeat(np.arange(len(edges)), counts)
        along = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5) / counts[owner]
        start, end = mesh.nodes[mesh.edges[edges[owner]].T]
        return KDTree(self._places(start + along[:, None] * (end - start), hosts[owner]))

    def _to_rim(self, places: Reals) -> Reals:
        return np.asarray(self._rim.query(places)[0])

    def _line(self, flow: Flow, triangle: int, start: Reals, taken: Reals) -> _Samples | None:
        """Trace a line through a point, until it comes near the ``taken`` places or near itself."""
        spacing = self._spacings[triangle]
        ahead = flow.track(triangle, start, 1, _APART * spacing)
        if ahead.is_closed:
            loop = self._sampled(ahead)
            if loop.arcs[-1] < 2 * _SHORTEST * spacing:
                return None
            # A loop stays whole unless it nearly touches another line.
            own = self._places(loop.points, loop.hosts)
            if np.isinf(_distances(taken, own, _TOUCHING * spacing)).all():
                return loop
        back = flow.track(triangle, start, -1, _APART * spacing)
        hosts = np.append(back.hosts[::-1], ahead.hosts)
        line = self._sampled(
            Track(hosts, np.vstack([back.shares[::-1, ::-1], ahead.shares]), False)
        )
        if line.arcs[-1] < _SHORTEST * spacing:
            return None
        middle = int(norm(line.points - start @ self._mesh.corners[triangle]).argmin())
        places, apart = self._places(line.points, line.hosts), _APART * self._spacings[line.hosts]
        is_blocked = _distances(taken, places, apart.max()) < apart
        blocked = np.flatnonzero(is_blocked | self._repeats(line, places, middle))
        first = blocked[blocked < middle].max(initial=-1) + 1
        line = line.part(slice(first, blocked[blocked > middle].min(initial=len(places))))
        return line if line.arcs[-1] - line.arcs[0] > _SHORTEST * spacing else None

    def _repeats(self, line: _Samples, places: Reals, middle: int) -> Mask:
        """Where a spiral runs close beside an earlier turn of its own, on the same piece of metal.

        The turns of a coil do not count, since a rim lies between them.
        """
        from scipy.spatial import KDTree

        apart = _APART * self._spacings[line.hosts]
        one, other = KDTree(places).query_pairs(apart.max(), output_type="ndarray").T
        is_far = line.arcs[other] - line.arcs[one] > 4 * apart[one]
        one, other, repeats = one[is_far], other[is_far], np.zeros(len(places), bool)
        if len(one):
            along = np.gradient(line.points, axis=0)
            room = np.minimum(self._to_rim(places), apart)
            is_close = norm(places[one] - places[other]) < np.maximum(room[one], room[other])
            is_close &= dot(along[one], along[other]) > 0
            # The part ahead of the start counts as the earlier one.
            repeats[np.where(one < middle, one, other)[is_close]] = True
        return repeats

    def _sampled(self, track: Track) -> _Samples:
        """The track in short steps, without its zigzag from one triangle to the next."""
        mesh, hosts = self._mesh, track.hosts
        ends = track.shares @ mesh.corners[hosts]
        lengths = norm(ends[:, 1] - ends[:, 0])
        counts = np.maximum(np.ceil(lengths / (_STEP * self._spacings[hosts])), 1).astype(int)
        step = np.append(np.repeat(np.arange(len(hosts)), counts), len(hosts) - 1)
        along = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
        start, end = track.shares[step].transpose(1, 0, 2)
        shares, hosts = start + along[:, None] * (end - start), hosts[step]
        arcs = (np.cumsum(lengths) - lengths)[step] + along * lengths[step]
        points = np.einsum("pc,pcx->px", shares, mesh.corners[hosts])
        if not arcs[-1]:
            return _Samples(points, hosts, arcs)
        reach = sizes = (shares * self._triangle_sizes[hosts]).sum(axis=1)
        if track.is_closed:
            reach = np.minimum(reach, arcs[-1] / 10)
        else:
            reach = np.minimum(reach, np.minimum(arcs, np.abs(arcs[-1] - arcs)))
        taps = arcs[:, None] + reach[:, None] * _TAPS
        taps = taps % arcs[-1] if track.is_closed else taps
        shift = np.column_stack([np.interp(taps, arcs, axis) @ _TAP_WEIGHTS for axis in points.T])
        shift -= points
        shift -= dot(shift, mesh.normals[hosts])[:, None] * mesh.normals[hosts]
        # A line never moves past a rim or a crease, whose points are up to half a step apart.
        room = (
            self._borders.query(self._places(points, hosts))[0] - _STEP * self._spacings[hosts] / 4
        )
        leeway = np.clip(room / 2, 0, _LEEWAY * sizes)
        points += shift * np.minimum(leeway / np.maximum(norm(shift), 1e-300), 1.0)[:, None]
        if track.is_closed:
            points[-1] = points[0]
        return _Samples(points, hosts, arcs)

    @cached_property
    def _triangle_sizes(self) -> Reals:
        """The typical size (t, 3) of the triangles around each corner."""
        sizes = np.repeat(1.8 * np.sqrt(self._mesh.areas), 3).reshape(-1, 3)
        return self._surface.mean_at_nodes(sizes)

    def _with_heads(self, line: _Samples) -> Line:
        spacing = float(np.median(self._spacings[line.hosts]))
        length = line.arcs[-1] - line.arcs[0]
        count = max(round(length / (_BETWEEN_HEADS * spacing)), 1)
        middles = line.arcs[0] + length * (np.arange(count) + 0.5) / count
        tails, tips = (
            np.column_stack([np.interp(middles + shift, line.arcs, axis) for axis in line.points.T])
            for shift in (-_HEAD * spacing / 2, _HEAD * spacing / 2)
        )
        normals = self._mesh.normals[line.hosts[np.searchsorted(line.arcs, middles)]]
        wings = 0.5 * _HEAD * spacing * unit_vectors(np.cross(normals, tips - tails))
        return Line(line.points, np.stack([tails + wings, tips, tails - wings], axis=1))


def _distances(targets: Reals, places: Reals, reach: float) -> Reals:
    """The distance from each place to the nearest target. Beyond ``reach`` it is infinite."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(targets).query(places, distance_upper_bound=reach)[0])
