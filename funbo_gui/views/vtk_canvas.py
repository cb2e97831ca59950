"""Scenes drawn with pyvistaqt."""

import numpy as np
import pyvista
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from funbo_engine.arrays import Reals
from funbo_gui.views.scene import Scene

_MOST_EDGES = 30_000
_COLOUR_BAR = {
    "fmt": "%.3g",
    "title_font_size": 14,
    "label_font_size": 13,
    "position_x": 0.3,
    "position_y": 0.01,
    "width": 0.5,
}


class VtkCanvas:
    def __init__(self, parent: QWidget) -> None:
        self._plotter = QtInteractor(parent, auto_update=False, multi_samples=4)
        self._plotter.setAcceptDrops(False)
        self.widget: QWidget = self._plotter
        self._outline: list[float] = []

    def draw(self, scene: Scene | None, background: str, text: str) -> None:
        plotter = self._plotter
        plotter.suppress_rendering = True
        plotter.clear_actors()
        plotter.scalar_bars.clear()  # Or the old colour range would be applied to the new scene.
        plotter.set_background(background)
        if scene is not None:
            self._add(scene, text)
        plotter.suppress_rendering = False
        plotter.render()

    def project(self, points: Reals) -> Reals:
        width, height = self.widget.width(), self.widget.height()
        matrix = self._plotter.camera.GetCompositeProjectionTransformMatrix(width / height, -1, 1)
        clip = (
            np.column_stack([points, np.ones(len(points))]) @ pyvista.array_from_vtkmatrix(matrix).T
        )
        return np.asarray((clip[:, :3] / clip[:, 3:] * (1, -1, 1) + 1) * (width / 2, height / 2, 1))

    def close(self) -> None:
        self._plotter.close()

    def _add(self, scene: Scene, text: str) -> None:
        plotter, mesh = self._plotter, scene.mesh
        # At unit size VTK's tolerances hold for any real size.
        center, radius = mesh.sphere
        surface = pyvista.PolyData.from_regular_faces(
            (mesh.nodes - center) / radius, np.array(mesh.triangles)
        )
        plotter.add_mesh(
            surface,
            scalars=scene.values,
            preference="cell",
            cmap=scene.colours,
            clim=(0, scene.top),
            show_edges=scene.arrows is None and len(mesh.triangles) < _MOST_EDGES,
            edge_color="#1d3247",
            ambient=0.55,
            diffuse=0.5,
            reset_camera=False,
            show_scalar_bar=bool(scene.legend),
            scalar_bar_args={"title": scene.legend + "\n", "color": text, **_COLOUR_BAR},
        )
        if scene.arrows is not None:
            middles, vectors = scene.arrows
            tails = pyvista.PolyData((middles - vectors / 2 - center) / radius)
            tails["flow"] = vectors / radius
            arrow = pyvista.Arrow(
                tip_length=0.4, tip_radius=0.15, tip_resolution=8, shaft_resolution=6
            )
            glyphs = tails.glyph(orient="flow", scale="flow", geom=arrow)
            plotter.add_mesh(glyphs, color="white", ambient=0.6, reset_camera=False)
        for line in scene.lines:
            path = pyvista.lines_from_points((line - center) / radius)
            plotter.add_mesh(path, color="gray", lighting=False, reset_camera=False)
        for pointer in scene.pointers:
            start, end = (pointer.start - center) / radius, (pointer.end - center) / radius
            if pointer.head:
                body = pyvista.Arrow(
                    start, end - start, tip_radius=0.06, shaft_radius=0.02, scale="auto"
                )
            else:
                body = pyvista.Tube(pointa=start, pointb=end, radius=0.012)
            plotter.add_mesh(body, color=pointer.colour, ambient=0.5, reset_camera=False)
        labels = [*scene.labels, *((p.end, p.label) for p in scene.pointers if p.label)]
        if labels:
            places, words = zip(*labels, strict=True)
            plotter.add_point_labels(
                (np.array(places) - center) / radius,
                list(words),
                text_color=text,
                font_size=14,
                shape=None,
                show_points=False,
                always_visible=True,
                reset_camera=False,
            )
        plotter.add_axes(color=text)
        # The user's viewpoint stays while the outline does.
        if (outline := np.round(surface.bounds, 2).tolist()) != self._outline:
            self._outline = outline
            plotter.view_vector((0.35, -0.8, 1.1), viewup=(0, 0, 1))
            plotter.reset_camera(render=False)
            plotter.camera.zoom(1.45 if scene.lines else 1.0)
        plotter.renderer.ResetCameraClippingRange()
