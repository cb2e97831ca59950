"""The picture of a current, with its controls. Every scene is made off the window's thread."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QElapsedTimer, QTimer
from PySide6.QtWidgets import QCheckBox, QComboBox

from funbo_engine.plots.colour_scale import FLOWS
from funbo_engine.plots.currents import PARTS, current_scene, parts_of
from funbo_engine.plots.scene import Scene, geometry_scene
from funbo_engine.plots.view import View
from funbo_gui.results.cut_controls import CutControls
from funbo_gui.results.panes import ScenePane, same_current
from funbo_gui.results.scale_controls import ScaleControls
from funbo_gui.tasks.render_worker import Latest
from funbo_gui.views.colour_bar import ColourKey
from funbo_gui.widgets import offer

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

_FRAME_MS, _PERIOD_MS = 50, 2400
_MESH = "mesh"
"""The entry for the mesh, which is offered beside the parts of a current."""
_FLOW_HELP = (
    "Streamlines follow the current, and show the loops and dipoles that a design should imitate.\n"
    "An animation and the field in a solid have arrows in their place."
)


class _Picture(NamedTuple):
    scene: Scene
    view: View
    run: object


class CurrentPane(ScenePane):
    def __init__(self) -> None:
        self.part, self.flow, self.animate = QComboBox(), QComboBox(), QCheckBox("Animate")
        self.scale, self.key, self.cut = ScaleControls(), ColourKey(), CutControls()
        super().__init__([self.part, self.flow, self.animate], [self.key, self.scale, self.cut])
        self.view.shows_currents = True
        self.renderer = Latest(self)
        self.renderer.ready.connect(self._show_picture)
        offer(self.flow, FLOWS)
        self.part.setAccessibleName("What is shown")
        self.flow.setAccessibleName("How the direction is shown")
        self.flow.setToolTip(_FLOW_HELP)
        self.animate.setToolTip("Show the current or the charge through one period.")
        self.part.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._frames, self._clock = QTimer(self, interval=_FRAME_MS), QElapsedTimer()
        self._clock.start()
        self._frames.timeout.connect(self._next_frame)
        for change in (
            *(self.part.activated, self.flow.activated, self.animate.toggled),
            *(self.scale.changed, self.cut.moved),
        ):
            change.connect(self._draw)

    def show_view(self, view: View | None, run: object) -> None:
        before, self.shown = self.shown, view if view is not None and view.on_mesh else None
        self._run = run
        if self.shown is not None:
            parts = {part: PARTS[part] for part in parts_of(self.shown)}
            offer(self.part, parts | {_MESH: "Mesh"})
            self.cut.show_view(self.shown)
            if self.shown.point.detail.shape and not (before and before.point.detail.shape):
                self.part.setCurrentIndex(self.part.findData("shape"))
        if not same_current(before, self.shown):
            self._draw()

    def figure(self) -> "tuple[Plot, View]":
        from funbo_engine.plots.catalogue import CURRENT, FIELD, GEOMETRY, SHAPE

        view = replace(self.chosen(), viewpoint=self.view.viewpoint)
        return {"shape": SHAPE, "field": FIELD, _MESH: GEOMETRY}.get(view.part, CURRENT), view

    def chosen(self) -> View:
        assert self.shown is not None
        part, flow = self.part.currentData(), self.flow.currentData()
        scale = self.scale.scale_of(_quantity(part))
        return replace(self.shown, part=part, flow=flow, scale=scale, cut=self.cut.chosen)

    def for_export(self, view: View) -> View:
        """The view with these settings, for a report or a folder of figures.

        The shape and the field have figures of their own there, and must not stand in for the
        current.
        """
        chosen = self.chosen()
        part = chosen.part if self._shows_current else view.part
        scale = self.scale.scale_of(_quantity(part))
        return replace(view, part=part, flow=chosen.flow, scale=scale, cut=chosen.cut)

    @property
    def _shows_current(self) -> bool:
        """Whether the current or its charge is shown, and not the metal, the mesh or a field."""
        return self.part.currentData() not in ("shape", "field", _MESH)

    def _draw(self) -> None:
        part = self.part.currentData()
        is_field = self.shown is not None and part == "field"
        self.animate.setEnabled(self._shows_current or is_field)
        self.flow.setEnabled(self.animate.isEnabled() and part != "charge")
        self.cut.setVisible(is_field)
        self.cut.say_busy(is_field)
        self._frames.stop()
        if self.shown is None:
            self.view.show_scene(None)
            self.scale.show_scene(None, "")
            return
        if self.animate.isChecked() and self.animate.isEnabled():
            self._frames.start()
        self._request()

    def _request(self) -> None:
        phase = 2 * math.pi * self._clock.elapsed() / _PERIOD_MS
        instant = phase if self._frames.isActive() else None
        self.renderer.request(partial(_picture, self.chosen(), instant, self._run))

    def _next_frame(self) -> None:
        if self.isVisible() and self.view.up_to_date and self.renderer.idle:
            self._request()

    def _show_picture(self, picture: _Picture) -> None:
        scene, view, run = picture
        if self.shown is None or run is not self._run:
            return
        self.view.show_scene(scene, run, view.result.study.unit)
        self.scale.show_scene(scene, _quantity(view.part), is_latest=self.renderer.idle)
        lines = scene.streamlines if len(scene.streamlines) > 1 else ()
        self.key.show_key([(each.colour, each.label) for each in lines])
        self.cut.say_busy(not self.renderer.idle)


def _quantity(part: str) -> str:
    """The quantity that a part shows, identified by its SI unit."""
    return {"charge": "C/m²", "field": "V/m"}.get(part, "A/m")


def _picture(view: View, phase: float | None, run: object) -> _Picture:
    scene = _mesh_scene(view) if view.part == _MESH else current_scene(view, phase)
    _ = scene.whole.sphere  # It is kept, and the window would else have to find it.
    return _Picture(scene, view, run)


def _mesh_scene(view: View) -> Scene:
    structure, study = view.result.structure, view.result.study
    assert structure is not None
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), study.unit)
    return replace(scene, lines=(), labels=())
