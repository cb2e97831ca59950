"""A 3D view that is created when first seen, with VTK where OpenGL allows and else matplotlib."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, QRect, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from funbo_engine.arrays import Reals, Vector
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.colours import Theme
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Scene, Shading, Streamlines
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.shell.theme import theme_of
from funbo_gui.views.camera import VIEWPOINTS, Camera
from funbo_gui.views.framing import (
    box_of,
    first_viewpoint,
    flat_axis,
    frame_scene,
    is_in_sight,
    outline,
)
from funbo_gui.views.grid import Grid, grid_for
from funbo_gui.views.navigation import Navigator
from funbo_gui.views.opengl import opengl
from funbo_gui.views.overlay import Overlay
from funbo_gui.views.picking import Picker, cell_middles, triangles_at
from funbo_gui.views.view_bar import ViewBar, command_of
from funbo_gui.widgets import Notice

_FIRST_PAINT_MS = 30
_PAUSE_MS = 25
"""After one view has drawn, the others wait this long, so that their stalls do not add up."""
_MARGIN, _ROOM_FOR_AXES = 10, 34
_SAME_OUTLINE, _SMALL_EDIT = 0.01, 0.5
"""The changes of outline that count as none and as a small edit, in radii of the scene."""
_FINE_INK, _NUMBERED_INK = 0.05, 0.14


class Canvas(Protocol):
    widget: QWidget

    def draw(self, scene: Scene | None, background: str, text: str) -> None:
        """Draw a scene. It becomes visible after the next ``aim``."""

    def aim(self, camera: Camera, grid: Sequence[tuple[Reals, str]] = ()) -> None:
        """Set the camera and the ``grid``, which has the ends (k, 2, 3) of its lines of each
        colour.
        """

    def close(self) -> None: ...


class Tool(Protocol):
    def watch(self, widget: QWidget) -> None:
        """Take from the canvas the events that the tool needs."""


class View3D(QWidget):
    picked = Signal(object)
    """Gives the scene's triangles under a click or in a dragged box."""
    stroked = Signal(QPoint, QPoint)
    """Gives the places where the same click or drag began and ended."""
    _last_drawn = 0.0
    """When any view last took a scene, in seconds."""

    def __init__(self, rulers: bool = False) -> None:
        """If ``rulers`` is true, the rulers are shown from the start."""
        super().__init__()
        self.scene: Scene | None = None
        self.canvas: Canvas | None = None
        self.camera = Camera()
        self.unit: str | None = None
        """The unit of the rulers. It is None for a scene that has no lengths, such as a pattern."""
        self.shows_currents = False
        """Whether ``rehearse`` should also draw smooth colours and streamlines."""
        self._subject: object = None
        self._drawn: Scene | None = None
        self._drawn_subject: object = None
        self._has_rulers = rulers
        self._is_turned = self._is_zoomed = False
        self.notice, self.picker = Notice(), Picker(self, self._pick)
        self.tools: list[Tool] = [self.picker]
        self.overlay, self.bar = Overlay(self), ViewBar(self)
        self.overlay.hide()
        self.bar.hide()
        self.bar.chosen.connect(self._click)
        self._navigator = Navigator(self)
        self._navigator.turned.connect(self._turn)
        self._navigator.panned.connect(self._pan)
        self._navigator.zoomed.connect(self._zoom)
        self._navigator.commanded.connect(self.command)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.addWidget(self.notice)
        # Lets the window paint before the slow import, and batches changes into one render.
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._draw)

    @property
    def up_to_date(self) -> bool:
        return self.canvas is not None and not self._timer.isActive()

    @property
    def viewpoint(self) -> Vector | None:
        """The direction to the viewer, or None if a figure would choose the same by itself."""
        if (scene := self._drawn) is None:
            return None
        own = FIRST_VIEWPOINT
        if np.ptp(scene.mesh.nodes, axis=0).min() < 1e-9 * self.camera.radius:
            own = first_viewpoint(scene)
        is_own = np.allclose(self.camera.seen_from(own).frame, self.camera.frame, atol=1e-3)
        return None if is_own else self.camera.viewpoint

    def show_scene(
        self, scene: Scene | None, subject: object = None, unit: str | None = None
    ) -> None:
        """Show a scene.

        The camera is kept while the scenes have the same ``subject`` and arrows.
        """
        self.scene, self._subject, self.unit = scene, subject, unit
        if self.canvas is not None and self._drawn is not None and not self.isVisible():
            # Otherwise the old scene would be rendered again when the view comes into sight.
            self.canvas.draw(None, *theme_of(self))
        self._timer.start(_FIRST_PAINT_MS)

    def hold_camera(self) -> None:
        """Keep the camera still, as after a zoom, so a dragged region stays under the mouse."""
        self._is_zoomed = True

    def start_afresh(self) -> None:
        """Forget how the user has turned and zoomed, since the next scene shows something else."""
        self._is_turned = self._is_zoomed = False
        self._drawn = None
        self._timer.start(_FIRST_PAINT_MS)

    def command(self, name: str) -> None:
        """Run the command of a button in the bar, or go to one of the camera's ``VIEWPOINTS``."""
        if self._drawn is None:
            return
        if name == "rulers":
            self._has_rulers = not self._has_rulers
        elif name == "parallel":
            self.camera = replace(self.camera, parallel=not self.camera.parallel or _is_simple())
        else:
            self._is_zoomed = False
        if name == "reset":
            self.camera = replace(self.camera, parallel=True)
            self.camera, self._is_turned = (
                self.camera.seen_from(first_viewpoint(self._drawn)),
                False,
            )
        elif name in VIEWPOINTS:
            self.camera, self._is_turned = self.camera.seen_from(VIEWPOINTS[name]), True
        self._aim(fit=not self._is_zoomed)

    def on_screen(self, points: Reals) -> Reals:
        """Project points (n, 3) in metres to the canvas's x, y and a depth."""
        return self.camera.project(points)

    def in_plane_of(self, triangle: int, place: QPoint) -> Reals:
        """The point in the plane of one of the scene's triangles that is seen at a place."""
        assert self.scene is not None
        origin, normal = self.scene.mesh.centroids[triangle], self.scene.mesh.normals[triangle]
        return self.camera.in_plane(place.x(), place.y(), origin, normal)

    def corners_on_screen(self) -> Reals:
        assert self.scene is not None
        return self.on_screen(self.scene.mesh.nodes)[self.scene.mesh.triangles]

    def rehearse(self) -> None:
        """Draw once out of sight, so that compiling the shaders does not stall the window later."""
        if self.canvas is None and not _is_simple() and self.window().isVisible():
            corners = np.eye(3)
            mesh, arrow = Mesh(corners, np.arange(3)), (corners[:1], corners[1:2])
            scene = Scene(mesh, np.ones(1), 1, "viridis", "x", arrow, [corners])
            smooth = Shading(mesh, np.ones(3))
            flow = replace(scene, shading=smooth, streamlines=[Streamlines([corners], "white", "")])
            canvas = self._canvas()
            canvas.draw(flow if self.shows_currents else scene, *theme_of(self))
            canvas.aim(Camera(pixel=0.05, size=(100, 100)))
            canvas.widget.grab()
            canvas.draw(None, *theme_of(self))

    def shut_down(self) -> None:
        self._timer.stop()
        self._drawn = None
        if self.canvas is not None:
            self.canvas.close()

    def showEvent(self, event: QShowEvent) -> None:
        self.window().installEventFilter(self)
        self._timer.start(_FIRST_PAINT_MS)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._timer.start(_FIRST_PAINT_MS)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Handle the canvas's events, and the keys that no widget of the window has taken."""
        kind = event.type()
        if kind == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            if watched is self.window() and (name := command_of(event)) and self._is_meant():
                self.command(name)
                return True
        elif kind == QEvent.Type.Resize and watched is self.overlay.parent():
            if self._drawn is not None:
                self._aim(fit=not self._is_zoomed)
        elif kind in (QEvent.Type.MouseMove, QEvent.Type.Leave):
            place = event.position() if isinstance(event, QMouseEvent) else None
            self.overlay.follow(place if watched is self.overlay.parent() else None)
        return False

    def _is_meant(self) -> bool:
        """Whether a key is for this view: the one under the mouse, or else the first in sight."""
        views = [v for v in self.window().findChildren(View3D) if v.window() is self.window()]
        seen = [view for view in views if view.isVisible()]
        return self in ([view for view in seen if view.underMouse()] or seen)[:1]

    def _click(self, name: str) -> None:
        self._canvas().widget.setFocus()
        self.command(name)

    def _turn(self, drag: QPointF) -> None:
        self.camera, self._is_turned = self.camera.turned(drag.x(), drag.y()), True
        self._aim()

    def _pan(self, drag: QPointF) -> None:
        self.camera, self._is_zoomed = self.camera.panned(drag.x(), drag.y()), True
        self._aim()

    def _zoom(self, factor: float, place: QPointF) -> None:
        self.camera, self._is_zoomed = self.camera.zoomed(factor, place.x(), place.y()), True
        self._aim()

    def _pick(self, start: QPoint, end: QPoint) -> None:
        if self.scene is None:
            return
        # A box takes whole cells, since parts of them would give it a toothed border.
        middles, box = self.on_screen(cell_middles(self.scene.mesh)), QRect(start, end).normalized()
        if len(found := triangles_at(self.corners_on_screen(), box, middles)):
            self.picked.emit(found)
        self.stroked.emit(start, end)

    def _draw(self) -> None:
        if self._timer.interval():
            # A slow repaint may have used up the wait. The user's input gets a turn first.
            self._timer.start(0)
        elif time.monotonic() - View3D._last_drawn < _PAUSE_MS / 1000:
            self._timer.start(_PAUSE_MS)
        elif self.isVisible():
            self._canvas().draw(self.scene, *theme_of(self))
            self._aim(fit=self._take_scene())
            View3D._last_drawn = time.monotonic()

    def _take_scene(self) -> bool:
        """Turn the camera to a new scene as needed, and say whether it must be fitted."""
        before, scene = self._drawn, self.scene
        is_new = self._subject is None or self._subject != self._drawn_subject
        self._drawn, self._drawn_subject = scene, self._subject
        if scene is None:
            return False
        self.camera = replace(self.camera, radius=scene.whole.sphere.radius)
        if before is not None and not self._needs_fitting(before, scene, is_new):
            return False
        self._is_zoomed = False
        if not self._is_turned:
            self.camera = self.camera.seen_from(first_viewpoint(scene))
        return True

    def _needs_fitting(self, before: Scene, scene: Scene, is_new: bool) -> bool:
        change = np.abs(outline(scene) - outline(before)).max() / self.camera.radius
        if (not is_new or change < _SAME_OUTLINE) and _arrows(scene) == _arrows(before):
            return False
        if not self._is_zoomed:
            return True
        if not is_in_sight(self.camera, before):  # The user looks at a detail.
            return bool(change > _SMALL_EDIT)
        has_shrunk = self.camera.radius < _SMALL_EDIT * before.whole.sphere.radius
        return has_shrunk or not is_in_sight(self.camera, scene)

    def _aim(self, fit: bool = False) -> None:
        assert self.canvas is not None
        scene, size, grid = self._drawn, self.canvas.widget.size(), None
        self.camera = replace(self.camera, size=(max(size.width(), 1), max(size.height(), 1)))
        unit = self.unit if self._has_rulers else None
        is_ruled = bool(unit) and self.camera.parallel and self.camera.is_along_an_axis
        ruler = self.overlay.ruler_width * is_ruled
        self.bar.buttons["parallel"].setChecked(self.camera.parallel)
        self.bar.buttons["rulers"].setChecked(self._has_rulers)
        self.bar.buttons["rulers"].setVisible(self.unit is not None)
        self.bar.setVisible(scene is not None)
        # The buttons keep their place whether or not the rulers are seen.
        below = self.overlay.ruler_width * (self.unit is not None)
        self.bar.place(size, below)
        if scene is not None and fit:
            left, bar = ruler or _ROOM_FOR_AXES * self.camera.is_along_an_axis, self.bar.geometry()
            # The scene goes beside the buttons or below them, wherever it is larger. A thin
            # strip would gain a little below a column of them, but would lie at the view's edge.
            choices = (
                [[left, ruler], [size.width() - bar.left(), 0]],
                [[left, bar.bottom()], [0, 0]],
            )
            room = choices[:1] if bar.bottom() > size.height() / 2 else choices
            margins = np.array(room) + _MARGIN * (1 + bool(unit))
            cameras = (frame_scene(self.camera, scene, m, self.fontMetrics()) for m in margins)
            self.camera = min(cameras, key=lambda camera: camera.pixel)
        is_column = self.bar.height() > self.bar.width()
        right, top = (
            (self.bar.x(), ruler) if is_column else (size.width(), self.bar.geometry().bottom())
        )
        self.overlay.room = QRectF(ruler, top, right - ruler, size.height() - top)
        if scene is not None and unit:
            grid = grid_for(self.camera, box_of(scene), flat_axis(scene), LENGTH_UNITS[unit])
        self.overlay.resize(size)
        self.overlay.show_view(scene, self.camera, grid, unit or "m")
        self.canvas.aim(self.camera, _grid_lines(grid, theme_of(self)))

    def _canvas(self) -> Canvas:
        if self.canvas is None:
            self.canvas = self._create_canvas()
            widget = self.canvas.widget
            widget.setFocusPolicy(Qt.FocusPolicy.WheelFocus)
            widget.setAccessibleName("3D view")
            widget.setMouseTracking(True)
            self.overlay.setParent(widget)
            self.overlay.show()
            self.bar.setParent(widget)
            self.bar.hide()
            self._layout.addWidget(widget, 1)
            # The filter that is installed last is asked first.
            widget.installEventFilter(self._navigator)
            for tool in self.tools:
                tool.watch(widget)
            widget.installEventFilter(self)
        return self.canvas

    def _create_canvas(self) -> Canvas:
        if reason := opengl().why_not:
            from funbo_gui.views.matplotlib_canvas import MatplotlibCanvas

            self.notice.say(f"This is the simple 3D view, because {reason}.")
            self.bar.buttons["parallel"].setEnabled(False)
            self.bar.buttons["parallel"].setToolTip(
                "The simple view always uses a parallel projection."
            )
            return MatplotlibCanvas()
        from funbo_gui.views.vtk_canvas import VtkCanvas

        return VtkCanvas(self)


def _is_simple() -> bool:
    return bool(opengl().why_not)


def _arrows(scene: Scene) -> list[list[float]]:
    return [pointer.end.tolist() for pointer in scene.pointers if pointer.head]


def _grid_lines(grid: Grid | None, theme: Theme) -> list[tuple[Reals, str]]:
    if grid is None:
        return []
    paper, ink = (np.array(QColor(colour).getRgbF()) for colour in theme)
    kinds = [(grid.steps.fine, _FINE_INK), (grid.steps.numbered, _NUMBERED_INK)]
    return [
        (grid.lines(step), QColor.fromRgbF(*paper + share * (ink - paper)).name())
        for step, share in kinds[not grid.fills_the_view :]
    ]
