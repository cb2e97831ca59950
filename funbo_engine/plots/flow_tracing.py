"""Following an RWG current over its mesh.

In one triangle such a current points away from one point, or toward it, or is uniform. So its
lines are straight there, and they are followed exactly from edge to edge. They never leave the
metal, however thin the triangles are, and a current without charge gives closed loops.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.surface import Mesh

_OFF_A_NODE = 1e-9
_MOST_STEPS = 4000
_CLOSED = 0.05
"""A line is closed if it returns within this share of the distance ``apart``."""


class Track(NamedTuple):
    """A piece of a streamline, made of straight steps that each lie within one triangle."""

    hosts: Indices
    shares: Reals
    """The start and end of each step (steps, 2, 3), as barycentric coordinates in its triangle."""
    is_closed: bool


class Flow:
    """A real current, given by the (t, 3) currents out through the side opposite each corner.

    Lines end at the triangles that are not ``alive``.
    """

    def __init__(self, mesh: Mesh, outflow: Reals, alive: Mask) -> None:
        # Lists are several times faster than arrays for single numbers.
        self._outflow, self._alive = outflow.tolist(), alive.tolist()
        self._corners, self._edges = mesh.triangles.tolist(), mesh.triangle_edges.tolist()
        self._lengths = mesh.edge_lengths.tolist()
        self._grounded = mesh.grounded_edges.tolist()
        self._slots = np.argsort(mesh.triangle_edges.ravel(), kind="stable").tolist()
        self._first_slot = np.append(0, np.cumsum(mesh.edge_valence)).tolist()

    def track(self, triangle: int, start: Reals, way: int, apart: float) -> Track:
        """Follow the current if ``way`` is 1, and go against it if ``way`` is −1.

        A line that comes back closer to itself than ``apart`` ends there.
        """
        hosts: list[int] = []
        steps, here, is_closed = [], start.tolist(), False
        crossed: dict[tuple[int, int], list[float]] = {}
        while self._alive[triangle] and len(hosts) < _MOST_STEPS:
            side, there = _step(here, [way * each for each in self._outflow[triangle]])
            hosts.append(triangle)
            steps.append((here, there))
            if side is None:
                break
            edge, along = self._edges[triangle][side], there[(side + 1) % 3]
            earlier = crossed.setdefault((triangle, side), [])
            gaps = [abs(along - before) * self._lengths[edge] for before in earlier]
            if min(gaps, default=apart) < apart:
                is_closed = (triangle, side) == next(iter(crossed)) and gaps[0] < _CLOSED * apart
                if is_closed:  # The last step passes through the start, so it replaces the first.
                    steps[-1] = here, steps[0][1]
                    del hosts[0], steps[0]
                break
            earlier.append(along)
            if self._grounded[edge] or (slot := self._beyond(edge, along, way)) is None:
                break
            node = self._corners[triangle][(side + 1) % 3]
            triangle, side = divmod(slot, 3)
            along = min(max(along, _OFF_A_NODE), 1 - _OFF_A_NODE)
            here = [along if corner == node else 1 - along for corner in self._corners[triangle]]
            here[side] = 0.0
        return Track(np.array(hosts, np.int64), np.array(steps).reshape(-1, 2, 3), is_closed)

    def _beyond(self, edge: int, along: float, way: int) -> int | None:
        """The side through which a line goes on. At a junction, lines divide like the current."""
        slots = self._slots[self._first_slot[edge] : self._first_slot[edge + 1]]
        inflows = [max(-way * self._outflow[slot // 3][slot % 3], 0.0) for slot in slots]
        share = min(along, 1 - _OFF_A_NODE) * sum(inflows)
        return next(
            (slot for slot, total in zip(slots, accumulate(inflows), strict=True) if total > share),
            None,
        )


def _step(here: list[float], outflow: list[float]) -> tuple[int | None, list[float]]:
    """The side through which a line leaves its triangle, and the shares of the corners there.

    There is no such side if the line ends in the triangle, on its charge.
    """
    total = sum(outflow)
    rates = [total * share - out for share, out in zip(here, outflow, strict=True)]
    exits = [(-here[n] / rates[n], n) for n in range(3) if outflow[n] > 0 > rates[n]]
    if not exits:
        return None, [out / total for out in outflow] if max(outflow) <= 0 and total else here
    time, side = min(exits)
    there = [max(share + time * rate, 0.0) for share, rate in zip(here, rates, strict=True)]
    there[side] = 0.0
    return side, there
