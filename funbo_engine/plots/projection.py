"""A scene drawn by matplotlib as plain polygons and lines, which stay vectors in a file."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from funbo_engine.arrays import Mask, Reals, Vector
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.plane_wave import unit
from funbo_engine.plots.colours import GROUND, MESH_LINES, SELECTED
from funbo_engine.plots.ground import ground_grid
from funbo_engine.plots.mesh_lines import line_colours, triangle_widths
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Scene, Streamlines
from funbo_engine.plots.scene_labels import add_labels, convex_outline, dimensions
from funbo_engine.plots.shaded_surface import add_shaded_surface
from funbo_engine.plots.solids import Translucent
from funbo_engine.units import LENGTH_UNITS

_ARROW = np.array(
    [(-0.5, 0.05), (0.1, 0.05), (0.1, 0.17), (0.5, 0), (0.1, -0.17), (0.1, -0.05), (-0.5, -0.05)]
)
_MOST_EDGES = 10_000
_LINE_POINTS, _STREAMLINE_POINTS = 0.3, 0.8
_MOST_SMOOTHED = 3000
"""With more triangles than this, smoothed edges would show as a pattern on a screen."""
_POINTS_AT_ONCE = 64
_LIFT = 0.002
"""A streamline is raised by this share of the radius, so that its surface does not hide it."""


def camera(viewpoint: Vector) -> Reals:
    """The camera's axes as rows: right, up, and toward the viewer.

    Up is z, or y if seen from above.
    """
    toward = unit(viewpoint)
    right = np.cross((0, 0, 1), toward)
    right = unit(right) if np.linalg.norm(right) > 1e-6 else np.array([1.0, 0, 0])
    return np.array([right, np.cross(toward, right), toward])


def draw_scene(figure: Figure, scene: Scene, viewpoint: Vector) -> Any:
    """Draw a scene and return the axes, whose first collection is the surface."""
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    _draw(axes, scene, camera(viewpoint), None)
    return axes


def draw_to_scale(figure: Figure, scene: Scene, viewpoint: Vector | None, length_unit: str) -> Any:
    """Like ``draw_scene``, with the dimensions of what is drawn beside it.

    Without a viewpoint, a sheet in a plane of the axes is seen along its normal, and the axes of
    the plot give its dimensions.
    """
    mesh = scene.mesh if len(scene.mesh.triangles) else scene.whole
    thin = np.ptp(mesh.corners, axis=(0, 1)) < 1e-9 * mesh.sphere.radius
    if viewpoint is not None or not thin.any():
        viewpoint = viewpoint or FIRST_VIEWPOINT
        lines, labels = dimensions(scene.whole.corners, camera(viewpoint), length_unit)
        scene = replace(scene, lines=[*scene.lines, *lines], labels=[*scene.labels, *labels])
        return draw_scene(figure, scene, viewpoint)
    normal = int(thin.argmax())
    across, up = (f"{name} ({length_unit})" for name in np.delete(list("xyz"), normal))
    axes = figure.add_subplot(aspect="equal", xlabel=across, ylabel=up)
    frame = np.eye(3)[[*np.delete(range(3), normal), normal]] / LENGTH_UNITS[length_unit]
    _draw(axes, scene, frame, normal)
    return axes


def _draw(axes: Any, scene: Scene, frame: Reals, normal: int | None) -> None:
    """Draw a scene. ``normal`` is the axis along which a flat sheet is seen, or None in 3D."""
    mesh = scene.mesh
    if scene.shading is None:
        axes.add_collection(_faces(scene, frame))
    else:
        add_shaded_surface(axes, scene, frame)
    for solid in scene.solids:
        _add_solid(axes, scene, solid, frame, is_flat=normal is not None)
    if scene.cuts is not None:
        cuts = scene.cuts[_in_sight(mesh, scene.cuts.mean(axis=1), frame)] @ frame[:2].T
        axes.add_collection(
            LineCollection(list(cuts), colors=scene.cut_colour, lw=2, capstyle="round")
        )
    if scene.rim is not None:
        rim = scene.rim[_in_sight(mesh, scene.rim.mean(axis=1), frame)] @ frame[:2].T
        axes.add_collection(LineCollection(list(rim), colors=SELECTED, lw=2.5, capstyle="round"))
    for lines in scene.streamlines[::-1]:
        _add_streamlines(axes, mesh, lines, frame)
    if scene.arrows is not None:
        seen = _in_sight(mesh, scene.arrows[0], frame)
        middles, along = (part[seen, None] @ frame[:2].T for part in scene.arrows)
        outlines = middles + _ARROW[:, :1] * along + _ARROW[:, 1:] * along[..., ::-1] * (-1, 1)
        axes.add_collection(PolyCollection(list(outlines), fc="white", ec=MESH_LINES, lw=0.3))
    rim = np.empty((0, 2))
    if mesh.ground is not None and normal in (0, 1):
        axes.axhline(mesh.ground * frame[1, 2], color=GROUND, linewidth=3, zorder=0)
    elif mesh.ground is not None and normal is None:
        # Seen from above, the plane hides nothing. It has no grid, which would cross the labels.
        rim = convex_outline(ground_grid(scene.whole).reshape(-1, 3) @ frame[:2].T)
        axes.fill(*rim.T, fc=(GROUND, 0.25), ec=GROUND, lw=0.5, zorder=0 if frame[2, 2] > 0 else 3)
    _annotate(axes, scene, frame, rim)
    axes.margins(0.03)
    axes.autoscale_view()


def _size_of_a_point(axes: Any, renderer: Any) -> float:
    """In the unit of the axes."""
    left, right = axes.transData.transform([(0, 0), (1, 0)])[:, 0]
    return float(renderer.points_to_pixels(1.0) / abs(right - left))


class _StreamlinePatch(PathPatch):
    lines: Streamlines
    metres_a_unit: float

    def draw(self, renderer: Any) -> None:
        point = self.metres_a_unit * _size_of_a_point(self.axes, renderer)
        if self.lines.fit_on_the_metal(_STREAMLINE_POINTS * point):
            super().draw(renderer)


class _OutlinedFaces(PolyCollection):
    """The colours of its lines depend on the scale, which is known only when it is drawn."""

    face_colours: Reals
    widths: Reals

    def draw(self, renderer: Any) -> None:
        line = _LINE_POINTS * _size_of_a_point(self.axes, renderer)
        colours: Any = line_colours(self.face_colours, self.widths / line)
        self.set_edgecolor(colours)
        super().draw(renderer)


def _faces(scene: Scene, frame: Reals) -> PolyCollection:
    corners = scene.mesh.corners @ frame.T
    order = np.argsort(corners[..., 2].mean(axis=1), kind="stable")
    outlined = scene.shows_triangles and 0 < len(order) < _MOST_EDGES
    faces = (_OutlinedFaces if outlined else PolyCollection)(
        list(corners[order, :, :2]),
        array=scene.values[order],
        cmap=scene.colour_map,
        clim=(scene.bottom, scene.top),
        # An edge in the face's colour closes the hairlines between triangles.
        edgecolors="face",
        linewidths=_LINE_POINTS,
        antialiaseds=outlined or len(order) < _MOST_SMOOTHED,
    )
    if isinstance(faces, _OutlinedFaces):
        faces.face_colours = scene.face_colours[order]
        faces.widths = triangle_widths(scene.mesh)[order] * np.linalg.norm(frame[0])
    return faces


def _add_streamlines(axes: Any, mesh: Mesh, lines: Streamlines, frame: Reals) -> None:
    points = np.vstack(lines.paths)
    is_drawn = np.ones(len(points), bool)
    is_drawn[np.cumsum([0, *map(len, lines.paths[:-1])])] = False
    if np.abs((mesh.nodes - mesh.centroids[0]) @ mesh.normals[0]).max() > 1e-9 * mesh.sphere.radius:
        seen = _in_sight(mesh, points + _LIFT * mesh.sphere.radius * unit(frame[2]), frame)
        is_drawn &= seen & np.roll(seen, 1)
    path = Path(points @ frame[:2].T, np.where(is_drawn, Path.LINETO, Path.MOVETO))
    # A dark edge keeps them visible on the brightest colours too.
    for colour, width in (((MESH_LINES, 0.45), 1.5), (lines.colour, _STREAMLINE_POINTS)):
        style = {"ec": colour, "lw": width, "joinstyle": "round", "capstyle": "round"}
        patch = _StreamlinePatch(path, fill=False, snap=False, zorder=1.8, in_layout=False, **style)
        patch.lines, patch.metres_a_unit = lines, 1 / float(np.linalg.norm(frame[0]))
        axes.add_artist(patch)


def _add_solid(axes: Any, scene: Scene, solid: Translucent, frame: Reals, is_flat: bool) -> None:
    """Draw a solid under the surface.

    It tints the surface that it hides, unless that shows values.
    """
    corners, is_near = solid.faces.corners @ frame[:2].T, solid.faces.normals @ frame[2] > 0
    layers = [(corners[is_near], 0.5), (corners[~is_near], 0.5)]
    if not scene.legend and len(corners):
        behind = ~_in_sight(solid.faces, scene.mesh.centroids, frame)
        layers.append((scene.mesh.corners[behind] @ frame[:2].T, 1.5))
    for triangles, order in layers:
        if len(triangles):
            # As one path, since the seams between translucent polygons would show.
            path = Path.make_compound_path_from_polys(triangles)
            style = {"fc": solid.colour, "alpha": solid.opacity, "lw": 0, "zorder": order}
            axes.add_artist(PathPatch(path, **style))
    if solid.shows_triangles and len(corners) < _MOST_EDGES:
        lines: dict[str, Any] = {"fc": "none", "ec": solid.colour, "lw": 0.25, "zorder": 0.6}
        axes.add_collection(PolyCollection(list(corners[is_near]), **lines))
    seen = is_flat | _in_sight(scene.mesh, solid.outline.mean(axis=1), frame)
    outline = list(solid.outline[seen] @ frame[:2].T)
    axes.add_collection(LineCollection(outline, colors=solid.colour, lw=1.0))
    axes.update_datalim(solid.faces.nodes @ frame[:2].T)


def _annotate(axes: Any, scene: Scene, frame: Reals, ground_rim: Reals) -> None:
    lines = [ground_rim]
    for line in scene.lines:
        lines.append(line @ frame[:2].T)
        steps = np.linspace(line[0], line[1], 60) if len(line) == 2 else line
        flat = steps @ frame[:2].T
        flat[~_in_sight(scene.mesh, steps, frame)] = np.nan
        axes.plot(*flat.T, color="gray", linewidth=0.8)
    for pointer in scene.pointers:
        start, end = frame[:2] @ pointer.start, frame[:2] @ pointer.end
        style = {"arrowstyle": "-|>" if pointer.head else "-", "color": pointer.colour, "lw": 2.5}
        axes.annotate("", end, start, arrowprops=style | {"shrinkA": 0, "shrinkB": 0})
        axes.update_datalim([start, end])
        lines.append(np.array([start, end]))
    if labels := scene.all_labels:
        add_labels(axes, labels, frame, convex_outline(scene.whole.nodes @ frame[:2].T), lines)


def _in_sight(mesh: Mesh, points: Reals, frame: Reals) -> Mask:
    """Whether no triangle lies between each point and the viewer."""
    corners, points = mesh.corners @ frame.T, points @ frame.T
    margin = 1e-6 * np.ptp(mesh.nodes @ frame.T)
    hidden = np.zeros(len(points), bool)
    corners = corners[corners[..., 2].max(axis=1) > points[:, 2].min(initial=np.inf) + margin]
    low, high = corners[..., :2].min(axis=1), corners[..., :2].max(axis=1)
    for first in range(0, len(points), _POINTS_AT_ONCE):
        some = points[first : first + _POINTS_AT_ONCE]
        at, near = np.nonzero(((low <= some[:, None, :2]) & (some[:, None, :2] <= high)).all(2))
        spokes = corners[near] - some[at, None]
        shares = np.cross(np.roll(spokes, -1, axis=1), np.roll(spokes, 1, axis=1))[..., 2]
        shares *= np.sign(shares.sum(axis=1, keepdims=True))
        in_front = (shares * spokes[..., 2]).sum(axis=1) > margin * shares.sum(axis=1)
        hidden[first + at[(shares >= 0).all(axis=1) & in_front]] = True
    return ~hidden
