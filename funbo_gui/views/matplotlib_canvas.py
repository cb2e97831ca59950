"""Scenes drawn without OpenGL."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from mpl_toolkits.mplot3d.proj3d import proj_transform
from PySide6.QtWidgets import QWidget

from funbo_engine.arrays import Reals
from funbo_gui.views.scene import Scene


class MatplotlibCanvas:
    def __init__(self) -> None:
        self._figure = Figure()
        self._viewpoint = 50.0, -66.0
        self.widget: QWidget = FigureCanvasQTAgg(self._figure)

    def draw(self, scene: Scene | None, background: str, text: str) -> None:
        for axes in self._figure.axes[:1]:
            self._viewpoint = vars(axes)["elev"], vars(axes)["azim"]
        self._figure.clear()
        self._figure.set_facecolor(background)
        if scene is not None:
            self._add(scene, background, text)
        self._figure.canvas.draw()

    def project(self, points: Reals) -> Reals:
        axes: Any = self._figure.axes[0]
        x, y, depth = proj_transform(*points.T, axes.get_proj())
        x, y = axes.transData.transform(np.column_stack([x, y])).T / self.widget.devicePixelRatioF()
        return np.column_stack([x, self.widget.height() - y, depth])

    def close(self) -> None:
        self._figure.clear()

    def _add(self, scene: Scene, background: str, text: str) -> None:
        axes: Any = self._figure.add_axes(
            (0, 0, 1, 1), projection="3d", computed_zorder=False, facecolor=background
        )
        center, radius = scene.mesh.sphere
        colours = scene.colours if isinstance(scene.colours, str) else ListedColormap(scene.colours)
        faces = Poly3DCollection(
            (scene.mesh.corners - center) / radius, cmap=colours, edgecolor="#1d3247", lw=0.3
        )
        faces.set_array(scene.values)
        faces.set_clim(0, scene.top)
        axes.add_collection3d(faces)
        if scene.arrows is not None:
            middles, vectors = scene.arrows
            parts = np.hstack([middles - center, vectors]).T / radius
            axes.quiver(*parts, pivot="middle", color="white", linewidth=0.8)
        for line in scene.lines:
            axes.plot(*((line - center) / radius).T, color="gray", linewidth=0.7)
        for place, words in scene.labels:
            axes.text(*(place - center) / radius, words, color=text)
        axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
        axes.set_box_aspect((1, 1, 1), zoom=1.5)
        axes.view_init(*self._viewpoint)
        axes.set_axis_off()
        if scene.legend:
            bar = self._figure.colorbar(faces, self._figure.add_axes((0.88, 0.2, 0.02, 0.6)))
            bar.set_label(scene.legend, color=text)
            bar.ax.tick_params(colors=text)
