"""Scenes drawn without OpenGL, always in parallel projection."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PySide6.QtWidgets import QWidget

from funbo_engine.arrays import Reals, Vector
from funbo_engine.plots.colours import PAPER, Theme
from funbo_engine.plots.projection import draw_scene
from funbo_engine.plots.scene import Scene
from funbo_engine.plots.style import apply_theme
from funbo_gui.views.camera import Camera


class MatplotlibCanvas:
    def __init__(self) -> None:
        self._figure = Figure()
        self.widget: QWidget = FigureCanvasQTAgg(self._figure)
        self._scene: Scene | None = None
        self._theme = PAPER
        self._drawn_from: Vector | None = None
        self._axes: Any = None
        self._grid: list[LineCollection] = []

    def draw(self, scene: Scene | None, background: str, text: str) -> None:
        if scene is not None:  # The view paints the labels itself.
            pointers = [replace(pointer, label="") for pointer in scene.pointers]
            scene = replace(scene, labels=(), pointers=pointers)
        self._scene, self._theme, self._drawn_from = scene, Theme(background, text), None

    def aim(self, camera: Camera, grid: Sequence[tuple[Reals, str]] = ()) -> None:
        if camera.viewpoint != self._drawn_from:  # Panning and zooming need no new polygons.
            self._project(camera.viewpoint)
        if self._axes is not None:
            plane = camera.frame[:2].T
            half = camera.pixel * np.array(camera.size) / 2
            low, high = camera.target @ plane + np.array([-half, half])
            self._axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            for lines in self._grid:
                lines.remove()
            self._grid = [
                LineCollection(list(ends @ plane), colors=colour, lw=0.7, zorder=-1)
                for ends, colour in grid
            ]
            for lines in self._grid:
                self._axes.add_collection(lines, autolim=False)
        self._figure.canvas.draw_idle()

    def close(self) -> None:
        self._scene, self._axes = None, None
        self._figure.clear()

    def _project(self, viewpoint: Vector) -> None:
        self._figure.clear()
        self._drawn_from, self._axes, self._grid = viewpoint, None, []
        if self._scene is not None:
            self._axes = draw_scene(self._figure, self._scene, viewpoint)
            self._axes.set(aspect="auto", position=(0, 0, 1, 1))
        apply_theme(self._figure, self._theme)
