"""Scenes drawn with pyvistaqt."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyvista
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkFiltersCore import vtkTubeFilter

from funbo_engine.arrays import Reals
from funbo_engine.plots.colours import GROUND, SELECTED
from funbo_engine.plots.ground import ground_grid
from funbo_engine.plots.mesh_lines import line_colours, triangle_widths
from funbo_engine.plots.scene import Scene, Streamlines
from funbo_engine.plots.solids import Translucent
from funbo_gui.views.camera import Camera
from funbo_gui.views.opengl import opengl

_MOST_EDGES = 30_000
_LIFT_PIXELS = 2.0
"""Mesh lines are moved this far toward the viewer, or a slanted face would hide half of each."""
_STREAMLINE_PIXELS = 0.8
"""The radius of the streamlines' tubes on the screen."""


class _MeshLines:
    """Each edge has the colour that suits the wider of its triangles at the present zoom."""

    def __init__(self, plotter: Any, center: Reals, radius: float, scene: Scene) -> None:
        mesh, widths = scene.mesh, triangle_widths(scene.mesh)
        order, widest = np.argsort(widths), np.zeros(len(mesh.edges), np.int64)
        widest[mesh.triangle_edges[order].ravel()] = order.repeat(3)
        self._faces, self._widths = scene.face_colours[widest], widths[widest]
        self._pixel, self._radius = 0.0, radius
        cells = np.insert(mesh.edges, 0, 2, axis=1).ravel()
        self._lines = pyvista.PolyData((mesh.nodes - center) / radius, lines=cells)
        self._lines.cell_data["colours"] = np.zeros((len(widest), 3), np.uint8)
        self._actor = plotter.add_mesh(
            self._lines, scalars="colours", rgb=True, lighting=False, reset_camera=False
        )

    def suit(self, camera: Camera) -> None:
        pixel = camera.pixel
        self._actor.SetPosition(*camera.frame[2] * _LIFT_PIXELS * pixel / self._radius)
        if pixel != self._pixel:
            self._pixel = pixel
            self._lines.cell_data["colours"][:] = 255 * line_colours(
                self._faces, self._widths / pixel
            )


class VtkCanvas:
    def __init__(self, parent: QWidget) -> None:
        # Without a graphics card, smooth edges would double the time of every frame.
        samples = 0 if opengl().in_software else 4
        self._plotter = QtInteractor(parent, auto_update=False, multi_samples=samples)
        self._plotter.setAcceptDrops(False)
        self.widget: QWidget = self._plotter
        self._grid: list[tuple[Any, Any]] = []
        """The lines of each colour, and their actor."""
        self._look: tuple[object, ...] | None = None
        self._surface, self._glyphs = pyvista.PolyData(), pyvista.PolyData()
        self._streamlines: list[tuple[Any, Any, Any]] = []
        """The lines of each colour, the filter that makes tubes of them, and their actor."""
        self._shown_streamlines: Sequence[Streamlines] = ()
        self._mesh_lines: _MeshLines | None = None
        self._sphere: tuple[Reals, float] = np.zeros(3), 1.0
        self.mapper: Any = None

    def draw(self, scene: Scene | None, background: str, text: str) -> None:
        plotter = self._plotter
        plotter.suppress_rendering = True
        look = None if scene is None else _look(scene, background)
        if scene is not None and look is not None and look == self._look:
            self._update(scene)
        else:
            plotter.clear_actors()
            self._grid, self._streamlines, self._mesh_lines = [], [], None
            plotter.set_background(background)
            if scene is not None:
                self._add(scene)
        self._look, self._shown_streamlines = look, () if scene is None else scene.streamlines
        plotter.suppress_rendering = False
        self.widget.update()

    def aim(self, camera: Camera, grid: Sequence[tuple[Reals, str]] = ()) -> None:
        (center, radius), own = self._sphere, self._plotter.renderer.GetActiveCamera()
        target = (np.array(camera.target) - center) / radius
        half_height = camera.pixel * camera.size[1] / 2
        own.SetFocalPoint(*target)
        own.SetPosition(*target + camera.frame[2] * camera.distance / radius)
        own.SetViewUp(*camera.frame[1])
        own.SetParallelProjection(camera.parallel)
        own.SetParallelScale(half_height / radius)
        own.SetViewAngle(2 * math.degrees(math.atan(half_height / camera.distance)))
        for (_, tubes, actor), lines in zip(
            self._streamlines, self._shown_streamlines, strict=True
        ):
            actor.SetVisibility(lines.fit_on_the_metal(2 * _STREAMLINE_PIXELS * camera.pixel))
            tubes.SetRadius(_STREAMLINE_PIXELS * camera.pixel / radius)
        if self._mesh_lines is not None:
            self._mesh_lines.suit(camera)
        self._show_grid(grid)
        self._plotter.renderer.ResetCameraClippingRange()
        self.widget.update()

    def _show_grid(self, grid: Sequence[tuple[Reals, str]]) -> None:
        """Update the grid in its existing actors, since new ones would slow down each frame."""
        center, radius = self._sphere
        for _, actor in self._grid:
            actor.SetVisibility(False)
        for index, (ends, colour) in enumerate(entry for entry in grid if len(entry[0])):
            lines = pyvista.line_segments_from_points((ends.reshape(-1, 3) - center) / radius)
            if index == len(self._grid):
                add = partial(self._plotter.add_mesh, reset_camera=False, render=False)
                self._grid.append((lines, add(lines, lighting=False)))
            else:
                self._grid[index][0].copy_from(lines)
            self._grid[index][1].prop.color = colour
            self._grid[index][1].SetVisibility(True)

    def close(self) -> None:
        self._plotter.close()

    def _update(self, scene: Scene) -> None:
        """Update the existing actors, when only values, arrows and streamlines have changed."""
        self._surface["values"][:] = scene.values if scene.shading is None else scene.shading.values
        for (lines, _, _), new in zip(self._streamlines, scene.streamlines, strict=True):
            lines.copy_from(_polylines(*self._sphere, new))
        self.mapper.scalar_range = scene.bottom, scene.top
        if scene.arrows is not None:
            self._glyphs.copy_from(_glyphs(*self._sphere, *scene.arrows))

    def _add(self, scene: Scene) -> None:
        plotter, mesh = self._plotter, scene.mesh
        # At unit size VTK's tolerances hold for any real size.
        center, radius = self._sphere = scene.whole.sphere
        if len(scene.values):
            self._surface = surface = _surface(center, radius, scene)
            self.mapper = plotter.add_mesh(
                surface,
                scalars="values",
                cmap=scene.colour_map if scene.stretched else scene.colours,
                clim=(scene.bottom, scene.top),
                smooth_shading=scene.is_pattern,
                # Soft light keeps smooth colours true to their bar, and hides the facets.
                ambient=0.55 if scene.shading is None else 0.8,
                diffuse=0.5 if scene.shading is None else 0.23,
                reset_camera=False,
                show_scalar_bar=False,
            ).mapper
            if scene.shows_triangles and len(scene.values) < _MOST_EDGES:
                self._mesh_lines = _MeshLines(plotter, center, radius, scene)
                # The outlines of solids then win against the faces in which they lie.
                self.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        for solid in scene.solids:
            self._add_solid(solid, center, radius)
        for lines in scene.streamlines:
            self._add_streamlines(_polylines(center, radius, lines), lines.colour)
        if scene.arrows is not None:
            self._glyphs = _glyphs(center, radius, *scene.arrows)
            plotter.add_mesh(self._glyphs, color="white", ambient=0.6, reset_camera=False)
        for segments, colour in ((scene.cuts, scene.cut_colour), (scene.rim, SELECTED)):
            if segments is not None and len(segments):
                ends = (segments.reshape(-1, 3) - center) / radius
                tubes = pyvista.line_segments_from_points(ends).tube(radius=0.007, n_sides=6)
                plotter.add_mesh(tubes, color=colour, lighting=False, reset_camera=False)
        if mesh.ground is not None:
            self._add_ground((ground_grid(scene.whole).reshape(-1, 3) - center) / radius)
        for line in scene.lines:
            path = pyvista.lines_from_points((line - center) / radius)
            plotter.add_mesh(path, color="gray", lighting=False, reset_camera=False)
        for pointer in scene.pointers:
            start, end = (pointer.start - center) / radius, (pointer.end - center) / radius
            if pointer.head:
                body = pyvista.Arrow(
                    start=start,
                    direction=end - start,
                    tip_radius=0.06,
                    shaft_radius=0.02,
                    scale="auto",
                )
            else:
                body = pyvista.Tube(pointa=start, pointb=end, radius=0.012)
            plotter.add_mesh(body, color=pointer.colour, ambient=0.5, reset_camera=False)

    def _add_streamlines(self, lines: Any, colour: str) -> None:
        """Draw streamlines as thin tubes, which show on both sides of a sheet and never sink into
        it.
        """
        tubes = vtkTubeFilter()
        tubes.SetInputData(lines)
        tubes.SetNumberOfSides(4)
        tubes.SetRadius(1e-3)
        actor = self._plotter.add_mesh(tubes, color=colour, ambient=0.6, reset_camera=False)
        self._streamlines.append((lines, tubes, actor))

    def _add_solid(self, solid: Translucent, center: Reals, radius: float) -> None:
        add = partial(self._plotter.add_mesh, color=solid.colour, reset_camera=False)
        if count := len(solid.faces.triangles):
            faces = pyvista.PolyData.from_regular_faces(
                (solid.faces.nodes - center) / radius, np.array(solid.faces.triangles)
            )
            add(faces, opacity=solid.opacity, ambient=0.5, diffuse=0.5)
            if solid.shows_triangles and count < _MOST_EDGES:
                add(faces, style="wireframe", opacity=0.4, lighting=False, culling="back")
        if len(solid.outline):
            ends = (solid.outline.reshape(-1, 3) - center) / radius
            add(pyvista.line_segments_from_points(ends), line_width=2, lighting=False)

    def _add_ground(self, ends: Reals) -> None:
        """A grid on a translucent square, so that the metal can be seen from below too."""
        low, high = ends.min(axis=0), ends.max(axis=0)
        width, depth, _ = high - low
        square = pyvista.Plane(center=(low + high) / 2, i_size=width, j_size=depth)
        for shape, opacity in ((square, 0.25), (pyvista.line_segments_from_points(ends), 1.0)):
            self._plotter.add_mesh(
                shape, color=GROUND, opacity=opacity, lighting=False, reset_camera=False
            )


def _look(scene: Scene, background: str) -> tuple[object, ...] | None:
    """A key that is equal for scenes that the same actors can show. A complex scene has None."""
    if scene.lines or scene.rim is not None or scene.shows_triangles or not len(scene.values):
        return None
    pointers = [(*p.start, *p.end, p.colour) for p in scene.pointers]
    cuts = None if scene.cuts is None else scene.cuts.tobytes()
    colours = scene.colours, scene.stretched, background, [s.colour for s in scene.streamlines]
    mesh = scene.mesh if scene.shading is None else scene.shading.mesh
    return mesh, tuple(scene.solids), colours, scene.arrows is None, pointers, cuts


def _surface(center: Reals, radius: float, scene: Scene) -> Any:
    mesh, values = scene.shading or (scene.mesh, scene.values)
    surface = pyvista.PolyData.from_regular_faces(
        (mesh.nodes - center) / radius, np.array(mesh.triangles)
    )
    (surface.cell_data if scene.shading is None else surface.point_data)["values"] = values.copy()
    # A pattern's triangles are joined at its seam and its poles, so that light shows neither.
    return (
        surface.clean(tolerance=1e-9, polys_to_lines=False).ctp() if scene.is_pattern else surface
    )


def _polylines(center: Reals, radius: float, lines: Streamlines) -> Any:
    counts = np.array([len(path) for path in lines.paths])
    cells = np.insert(np.arange(counts.sum()), np.cumsum(counts) - counts, counts)
    return pyvista.PolyData((np.vstack(lines.paths) - center) / radius, lines=cells)


def _glyphs(center: Reals, radius: float, middles: Reals, vectors: Reals) -> Any:
    tails = pyvista.PolyData((middles - vectors / 2 - center) / radius)
    tails["flow"] = vectors / radius
    arrow = pyvista.Arrow(
        tip_length=0.45, tip_radius=0.2, tip_resolution=6, shaft_radius=0.07, shaft_resolution=4
    )
    return tails.glyph(orient="flow", scale="flow", geom=arrow)
