"""The regions and their parameters, beside a live view of the mesh and the drawing panes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError, Study
from funbo_engine.arrays import Indices
from funbo_engine.geometry.region import ROLES
from funbo_engine.geometry.shapes import PixelGridOptions, PolygonOptions
from funbo_engine.geometry.structure import Structure, with_marks
from funbo_engine.options import Values
from funbo_engine.plots.scene import geometry_scene, highlight_selection
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.model import discretize
from funbo_engine.study.preview.first_mesh import hand_set_structure
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.document import Document
from funbo_gui.editors.feed_list import FeedList
from funbo_gui.editors.feed_tool import after_free_stroke, after_stroke
from funbo_gui.editors.ground_settings import GroundSettings
from funbo_gui.editors.material_list import (
    fit_shape_to_material,
    form_values,
    material_changes,
    region_options,
)
from funbo_gui.editors.mesh_settings import MeshSettings
from funbo_gui.editors.move_tool import MoveTool
from funbo_gui.editors.pixel_painter import PixelPainter
from funbo_gui.editors.placing import contacts, resize_grid
from funbo_gui.editors.polygon_editor import PolygonEditor
from funbo_gui.editors.region_list import RegionList
from funbo_gui.editors.role_names import full_roles, plain_roles
from funbo_gui.editors.sizing import change_shape
from funbo_gui.forms.field_names import with_field_names
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.tolerance import AutomaticMeshButton, blames_the_mesh
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import Notice, ToolChoice, plain_label, row, side_panel

_SET_BY_MOUSE = ("rows", "points", "holes", "marks", "hidden")
_MESHING = "FunBo is making the new mesh, and still shows the old one. You can go on editing."
_MARKING = "Click a triangle, or drag a box around several. The box also takes hidden triangles."
_HINTS = {
    "": "Drag to turn the view, and hold Shift to pan it. The wheel zooms. The keys T, F, S and I "
    "show the top, the front, the side and the isometric view, and Space fits the view.",
    "move": "Drag a region to move it, or a square handle to resize it. It snaps to the grid and "
    "to the edges of other regions, unless you hold Ctrl. The right button turns the view.",
    "controllable": _MARKING,
    "uncontrollable": _MARKING,
    "feed": "Click an edge, or drag from node to node. Click a feed to remove it.",
}
_OWN_TRIANGLES = (
    f"{_MARKING} These triangles are used only to mark the roles. Set their size under Advanced."
)
_AUTOMATIC_HINTS = _HINTS | {
    "controllable": _OWN_TRIANGLES,
    "uncontrollable": _OWN_TRIANGLES,
    "feed": "Click a strip, or drag across the metal. Click a feed to remove it.",
}


class GeometryStep(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[object, ...] = ()
        self._drawn: Structure | None = None
        """The document's mesh, or while roles are marked the triangles that carry them."""
        self._drawn_for: object = None
        self._visible: Indices = np.empty(0, np.int64)
        self.regions, self.form = RegionList(document), OptionForm()
        self.view = View3D(rulers=True)
        self.painter, self.polygon, self.panes = PixelPainter(), PolygonEditor(), QTabWidget()
        self.marking = ToolChoice(
            {
                "": "Turn",
                "move": "Move and resize",
                "controllable": "",
                "uncontrollable": "",
                "feed": "Place feed",
            },
            ("turn", "move", "controllable", "uncontrollable", "feed"),
        )
        self.mover, self.snap = MoveTool(document, self.view), QCheckBox("Snap")
        self.snap.setChecked(True)
        self.snap.setToolTip("A drag snaps to the grid and to the edges of other regions.")
        self.feeds, self.lists, self.hint = FeedList(document), QTabWidget(), plain_label()
        self.notice, self._caption = Notice(), plain_label()
        self.mesh, self.mesh_automatically = MeshSettings(document), AutomaticMeshButton(document)
        self.ground, self.stop_meshing = GroundSettings(document), QPushButton("Stop meshing")
        self._lay_out()
        self.regions.selected.connect(self._refresh)
        self.lists.currentChanged.connect(self._show_mesh)
        self.form.edited.connect(self._edit)
        self.mesh.form.edited.connect(self._edit)
        self.painter.edited.connect(self._draw)
        self.polygon.edited.connect(self._draw)
        self.marking.chosen.connect(self._choose_tool)
        self.snap.toggled.connect(partial(setattr, self.mover, "snaps"))
        self.mover.selected.connect(self.regions.list.setCurrentRow)
        self.mover.said.connect(self._say)
        self.regions.imported.connect(self.view.start_afresh)
        self.view.stroked.connect(self._place_feed)
        self.view.picked.connect(self._mark)
        self.stop_meshing.clicked.connect(document.cancel_meshing)
        document.changed.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._document.meshes_in_background = True

    def hideEvent(self, event: QHideEvent) -> None:
        """Wait for the mesh, which the other steps need.

        If the window is closing, cancel it instead.
        """
        if not event.spontaneous():
            self._document.meshes_in_background = False
            if self.window().isVisible():
                self._document.wait_for_mesh()
            else:
                self._document.cancel_meshing()

    def _lay_out(self) -> None:
        whole = QWidget()
        column = QVBoxLayout(whole)
        column.addWidget(row(self.marking, None, self.snap))
        column.addWidget(self.view, 1)
        # Two lines, so that the view keeps its size under the mouse whatever is said.
        self.hint.setFixedHeight(2 * self.hint.fontMetrics().lineSpacing())
        column.addWidget(self.hint)
        for pane, title in ((whole, "3D view"), (self.painter, "Paint"), (self.polygon, "Draw")):
            self.panes.addTab(pane, title)
        heading = plain_label("Where may the current flow?", 1.2)
        layout, canvas = QHBoxLayout(self), QVBoxLayout()
        regions = side_panel(400, heading, self.regions, self.form, self.ground, self.mesh)
        self.lists.addTab(regions, "Regions")
        self.lists.addTab(side_panel(400, plain_label("Where is it fed?", 1.2), self.feeds), "")
        self.lists.setFixedWidth(self.lists.minimumSizeHint().width())
        layout.addWidget(self.lists)
        layout.addLayout(canvas, 1)
        canvas.addWidget(self.panes, 1)
        warning = QHBoxLayout()
        warning.addWidget(self.notice, 1)
        warning.addWidget(self.mesh_automatically)
        canvas.addLayout(warning)
        footer = QHBoxLayout()
        footer.addWidget(self._caption, 1)
        footer.addWidget(self.stop_meshing)
        canvas.addLayout(footer)
        # Two lines at least, so that the view keeps its size while a mesh is made.
        self._caption.setMinimumHeight(2 * self._caption.fontMetrics().lineSpacing())

    def _refresh(self) -> None:
        document = self._document
        study, structure = document.study, document.structure
        self._show_region()
        self._name_roles()
        notes = [*structure.warnings, *self.feeds.faults()[:1]] if structure else []
        self.notice.say(with_field_names("\n".join(notes) or document.mesh_error))
        self.mesh_automatically.offer(blames_the_mesh(notes, document.mesh_remedies))
        self.lists.setTabText(1, f"Feeds ({len(study.feeds)})" if study.feeds else "Feeds")
        self._say("")
        self._caption.setText(
            _caption(study, structure) if structure else _MESHING * document.is_meshing
        )
        self.stop_meshing.setVisible(document.is_meshing)
        self._show_mesh()
        is_moving = self.marking.current == "move"
        self.snap.setVisible(is_moving)
        self.mover.show_region(self.regions.list.currentRow() if is_moving else None)

    def _name_roles(self) -> None:
        study, region = self._document.study, self.regions.current
        self.painter.name_roles(names := plain_roles(study))
        for role, name in names.items():
            self.marking.buttons[role].setText(f"Mark {name.lower()}")
            self.marking.buttons[role].setToolTip(f"The paper calls this {role}.")
        if region is not None and "role" in self.form.fields:
            menu = self.form.fields["role"].editors[0]
            assert isinstance(menu, QComboBox)
            for role, name in full_roles(study, region.is_solid).items():
                menu.setItemText(menu.findData(role), name)

    def _say(self, words: str) -> None:
        """Show words in the hint line. Without any, the hint says how the tool is used."""
        hints = _AUTOMATIC_HINTS if meshes_automatically(self._document.study) else _HINTS
        self.hint.setText(words or hints[self.marking.current])

    def _structure_to_draw(self) -> Structure | None:
        study, structure = self._document.study, self._document.structure
        is_marking = self.marking.current in ROLES
        if (structure, is_marking, study.regions) != self._drawn_for:
            self._drawn, self._drawn_for = structure, (structure, is_marking, study.regions)
            has_mesh = structure is not None or self._document.is_meshing
            if has_mesh and is_marking and meshes_automatically(study):
                try:
                    self._drawn = run_and_wait(lambda: hand_set_structure(study))
                except InputError as error:
                    self._drawn = None
                    self.hint.setText(f"There are no triangles to mark. {error}")
        return self._drawn

    def _show_mesh(self) -> None:
        study, structure = self._document.study, self._structure_to_draw()
        if structure is None and self._document.is_meshing:
            return
        hidden = [region.hidden for region in study.regions]
        # Behind the Feeds tab, nothing would say why one region stands out.
        selected = self.regions.list.currentRow() if self.lists.currentIndex() == 0 else -1
        if (shown := (structure, study.unit, study.feeds, hidden, selected)) == self._shown:
            return
        self._shown, scene = shown, None
        if structure is not None:
            self._visible = np.flatnonzero(~np.array(hidden)[structure.region_index])
            unseen = [n for n, part in enumerate(study.parts) if part.hidden]
            scene = geometry_scene(structure, self._visible, study.unit, unseen)
            scene = replace(scene, pointers=self.feeds.pointers())
            own = structure.region_index[self._visible] == selected
            solids = [solid.region for solid in scene.solids]
            if not len(own) and not solids:
                scene = None
            elif len(hidden) > 1 and (own.any() or selected in solids):
                scene = highlight_selection(scene, own, selected)
        self.view.show_scene(scene, (study.regions, study.ground), study.unit)

    def _show_region(self) -> None:
        region, unit = self.regions.current, self._document.study.unit
        drawn, editor = region and region.options, None
        if isinstance(drawn, PixelGridOptions):
            self.painter.show_values(drawn, unit)
            editor = self.panes.indexOf(self.painter)
        elif isinstance(drawn, PolygonOptions):
            self.polygon.show_values(drawn, unit)
            editor = self.panes.indexOf(self.polygon)
        for index in map(self.panes.indexOf, (self.painter, self.polygon)):
            wanted = index == editor
            appears = wanted and not self.panes.isTabVisible(index)
            if not wanted and self.panes.currentIndex() == index:
                self.panes.setCurrentIndex(0)
            self.panes.setTabVisible(index, wanted)
            if appears and self.marking.current != "move":  # A drag may have selected it.
                self.panes.setCurrentIndex(index)
        self.mesh.show_region(region, self.marking.current in ROLES)
        if region is None:
            self.form.show_values((), {}, unit)
            return
        options = region_options(region)
        typed = [o for o in options if o.name not in _SET_BY_MOUSE and o.purpose != "mesh"]
        self.form.show_values(typed, form_values(region), unit)

    def _edit(self, name: str, value: Any) -> None:
        region, changes = self.regions.current, {name: value}
        assert region is not None
        if name == "shape" and value != region.shape:
            region, changes = run_and_wait(partial(change_shape, region, value)), {}
        elif name == "size":
            region, changes = resize_grid(region, value, self.regions.others), {}
        elif name in region.options.by_name():
            if name in ("pixels", "subdivisions"):
                changes["edge_length"] = None
            changes = {"options": region.options.with_values(changes)}
        elif name == "role":
            changes["marks"] = None
        else:
            changes = material_changes(region, name, value)
        self.regions.change(
            fit_shape_to_material(replace(region, **changes)), f"Change {name.replace('_', ' ')}"
        )

    def _draw(self, options: Values) -> None:
        if (region := self.regions.current) is not None:
            self.regions.change(
                replace(region, options=region.options.with_values(options)), "Draw"
            )

    def _choose_tool(self, tool: str) -> None:
        self.view.picker.enabled = tool not in ("", "move")
        if tool:
            self.lists.setCurrentIndex(int(tool == "feed"))
        self._refresh()

    def _place_feed(self, start: QPoint, end: QPoint) -> None:
        feeds, structure = self._document.study.feeds, self._document.structure
        if self._drawn is None and self._document.is_meshing:
            self._say(
                "Nothing was changed, because the new mesh is not ready. Try again in a moment."
            )
        if structure is None or self.marking.current != "feed":
            return
        if not len(self._visible):
            self.hint.setText(
                "No feed was placed, because a feed must lie on metal and no metal is shown."
            )
            return
        try:
            if structure.automatic is not None:
                changed = after_free_stroke(feeds, self.view, start, end)
            else:
                changed = after_stroke(feeds, structure.mesh, self._visible, self.view, start, end)
        except InputError as error:
            self.hint.setText(f"No feed was placed: {error}")
            return
        self.feeds.change(changed, "Place feed" if len(changed) > len(feeds) else "Remove feed")

    def _mark(self, triangles: Indices) -> None:
        study, structure = self._document.study, self._drawn
        if structure is not None and (role := self.marking.current) in ROLES:
            regions = with_marks(
                study.regions, structure, self._visible[triangles], role == "controllable"
            )
            self._document.edit(replace(study, regions=regions), f"Mark {role}")


def _caption(study: Study, structure: Structure) -> str:
    unit, radius = study.unit, discretize(study, structure).radius
    mesh, scale = structure.mesh, LENGTH_UNITS[unit]
    sides = [round(side / scale, 9) for side in np.ptp(mesh.nodes, axis=0)]
    size = " × ".join(f"{side:.4g}" for side in (sides if sides[2] else sides[:2]))
    triangles = f", {len(structure.surface.triangles):,} triangles."
    if structure.automatic is not None:
        triangles = ". The mesh is automatic."
    image = "" if study.ground is None else " with the image in the ground"
    colours = "Blue is free to design, and yellow is fixed."
    if structure.solids is not None:
        colours = "Blue is free to design. Yellow and green are fixed."
    return (
        f"{size} {unit}, enclosing radius a = {radius / scale:.4g} {unit}{image}{triangles} "
        f"{colours}\n"
        f"{contacts(structure)}"
    ).strip()
