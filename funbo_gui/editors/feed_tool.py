"""What a click or a drag in the 3D view does to the feeds."""

import numpy as np
from PySide6.QtCore import QPoint, QRect

from funbo_engine import InputError
from funbo_engine.arrays import Indices
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.delta_gap import Feed, feed_seats
from funbo_engine.operators.excitation.feed_drawing import feed_across, feed_along
from funbo_engine.operators.excitation.feed_picking import feed_at, feed_at_foot, feed_between
from funbo_gui.views.picking import corner_at, distances_to, is_drag, side_at, triangles_at
from funbo_gui.views.view3d import View3D

_ON_FEED_PIXELS = 5
_ON_RIM_PIXELS = 6
_STEPS_ALONG_A_FOOT = 100
_WIDEST_STRIP = 0.25
"""One click places a feed only on metal narrower than this share of the structure's size."""


def after_stroke(
    feeds: tuple[Feed, ...], mesh: Mesh, visible: Indices, view: View3D, start: QPoint, end: QPoint
) -> tuple[Feed, ...]:
    """The feeds after a click or a drag, which adds or removes one or raises ``InputError``.

    The view shows the ``visible`` triangles.
    """
    corners = view.corners_on_screen()
    if is_drag(QRect(start, end).normalized()):
        first, second = corner_at(corners, start), corner_at(corners, end)
        if first is None or second is None:
            raise InputError("the drag left the metal. Drag from one mesh node to another.")
        nodes = mesh.triangles[visible].ravel()[[first, second]]
        # A drag that stays at one node is an unsteady click.
        if nodes[0] != nodes[1]:
            return _with(feeds, feed_between(mesh, *nodes), mesh)
    if (clicked := _feed_under(feeds, view, start)) is not None:
        return without(feeds, clicked)
    edges = mesh.triangle_edges[visible]
    side = side_at(corners, mesh.edge_unknowns[edges] > 0, start)
    if side is None:
        raise InputError(
            "there is no mesh edge there. Click a mesh edge that has metal on both sides."
        )
    edge = int(edges.ravel()[side])
    feed = feed_at(mesh, edge)
    for index, seat in enumerate(feed_seats(mesh, feeds)):
        if edge in seat.edges or feeds[index] == feed:
            return without(feeds, index)
    return _with(feeds, feed, mesh)


def after_free_stroke(
    feeds: tuple[Feed, ...], view: View3D, start: QPoint, end: QPoint
) -> tuple[Feed, ...]:
    """Like ``after_stroke``, for an automatic mesh, which follows the feed wherever it is put."""
    assert view.scene is not None
    mesh, corners = view.scene.mesh, view.corners_on_screen()
    dragged = is_drag(QRect(start, end).normalized())
    if not dragged and (clicked := _feed_under(feeds, view, start)) is not None:
        return without(feeds, clicked)
    feet = [_foot_under(mesh, view, place) for place in (start, end)]
    if feet[0] is not None and feet[1] is not None:
        foot = _along_foot(feed_at_foot(mesh, feet[0]), view, (start, end) if dragged else ())
        return _with_another(feeds, foot)
    pixels = max((end - start).manhattanLength(), 1)
    # From the middle of the stroke outward, since its ends may lie beside a thin strip.
    shares = sorted(np.linspace(0, 1, min(pixels, 200)).tolist(), key=lambda s: abs(s - 0.5))
    places = (start + (end - start) * share for share in shares)
    found = (int(t) for place in places for t in triangles_at(corners, QRect(place, place)))
    if (triangle := next(found, None)) is None:
        raise InputError("there is no metal there. Click a strip, or drag across the metal.")
    ends = np.array([view.in_plane_of(triangle, place) for place in (start, end)])
    if dragged:
        slack = float(np.linalg.norm(ends[1] - ends[0])) * min(_ON_RIM_PIXELS / pixels, 0.25)
        if (feed := feed_along(mesh, triangle, ends, slack)) is None:
            raise InputError("the drag was too short. Zoom in, or drag right across the metal.")
    elif (feed := feed_across(mesh, triangle, ends[0], _WIDEST_STRIP)) is None:
        raise InputError("the metal is not a narrow strip there. Drag along the gap that you want.")
    return _with_another(feeds, feed)


def _with_another(feeds: tuple[Feed, ...], feed: Feed) -> tuple[Feed, ...]:
    if feed in feeds:
        raise InputError("there is already a feed in that place.")
    return (*feeds, feed)


def _foot_under(mesh: Mesh, view: View3D, place: QPoint) -> int | None:
    """The edge on the ground plane that is seen at a place."""
    if not len(feet := np.flatnonzero(mesh.grounded_edges)):
        return None
    starts, ends = (view.on_screen(mesh.nodes[nodes]) for nodes in mesh.edges[feet].T)
    distances = distances_to(starts, ends, place)
    return int(feet[distances.argmin()]) if distances.min() <= _ON_RIM_PIXELS else None


def _along_foot(whole: Feed, view: View3D, stroke: tuple[QPoint, ...]) -> Feed:
    """The part of a foot between the two places of a drag, or without a drag all of it."""
    points = np.linspace(whole.start, whole.end, _STEPS_ALONG_A_FOOT + 1).round(12) + 0.0
    seen = view.on_screen(points)[:, :2]
    chosen = set()
    for place in stroke:
        distances = np.linalg.norm(seen - (place.x(), place.y()), axis=1)
        distances[[0, -1]] -= _ON_RIM_PIXELS  # The ends of the foot attract.
        chosen.add(int(distances.argmin()))
    if len(chosen) < 2:
        return whole
    return Feed(tuple(points[min(chosen)].tolist()), tuple(points[max(chosen)].tolist()))


def _feed_under(feeds: tuple[Feed, ...], view: View3D, place: QPoint) -> int | None:
    if not feeds:
        return None
    starts = view.on_screen(np.array([feed.start for feed in feeds]))
    distances = distances_to(starts, view.on_screen(np.array([f.end for f in feeds])), place)
    return int(distances.argmin()) if distances.min() <= _ON_FEED_PIXELS else None


def without(feeds: tuple[Feed, ...], index: int) -> tuple[Feed, ...]:
    return feeds[:index] + feeds[index + 1 :]


def _with(feeds: tuple[Feed, ...], feed: Feed, mesh: Mesh) -> tuple[Feed, ...]:
    if fault := feed_seats(mesh, (*feeds, feed))[-1].fault:
        raise InputError(fault)
    return (*feeds, feed)
