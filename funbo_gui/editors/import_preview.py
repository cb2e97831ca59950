"""The picture in the import dialog, in which one group at a time can be highlighted."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from funbo_engine import InputError
from funbo_engine.geometry.shapes import FileOptions
from funbo_engine.geometry.structure import Structure
from funbo_engine.plots.colours import CONTROLLABLE, SELECTED, UNCONTROLLABLE
from funbo_engine.plots.scene import Scene, geometry_scene
from funbo_gui.editors.role_names import plain_roles
from funbo_gui.tasks.render_worker import Latest
from funbo_gui.views.colour_bar import ColourBar
from funbo_gui.views.view3d import View3D

_LONGEST_NAME = 30


class ImportPreview(QWidget):
    def __init__(self, unit: str) -> None:
        super().__init__()
        self.view, self._key, self._unit = View3D(rulers=True), ColourBar(), unit
        self.renderer = Latest(self)
        """Draws in the background, since cutting a drawing along a group's border is slow.
        """
        self.renderer.ready.connect(self._show)
        self.setMinimumSize(380, 300)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.view, 1)
        layout.addWidget(self._key)

    def show_file(
        self, options: FileOptions, exactly: bool, is_solid: bool, group: str | None
    ) -> None:
        self.renderer.request(partial(_scene, options, exactly, is_solid, group, self._unit))

    def clear(self) -> None:
        self.renderer.request(lambda: None)

    def shut_down(self) -> None:
        self.renderer.shut_down()
        self.view.shut_down()

    def _show(self, scene: Scene | None) -> None:
        self.view.show_scene(scene, unit=self._unit)
        self._key.show_scene(scene)


def _scene(
    options: FileOptions, exactly: bool, is_solid: bool, group: str | None, unit: str
) -> Scene | None:
    try:
        file = _keeping(options, group).imported(exactly, is_solid)
    except InputError:  # The dialog says why.
        return None
    count, roles = len(file.mesh.triangles), file.controllable & (not is_solid)
    structure = Structure(file.mesh, np.zeros(count, np.int64), roles)
    scene = geometry_scene(structure, np.arange(count), unit)
    free, fixed = plain_roles(is_solid=is_solid).values()
    key = [(CONTROLLABLE, free)] * bool(roles.any())
    key += [(UNCONTROLLABLE, fixed)] * (not roles.all())
    scene = replace(scene, lines=[line for line in scene.lines if len(line) == 2], key=key)
    if exactly and not np.ptp(file.mesh.nodes, axis=0).all():
        # The slivers of a flat outline would mislead. A scene with cuts draws no triangles.
        scene = replace(scene, cuts=np.empty((0, 2, 3)))
    if group is None:
        return scene
    name = group if len(group) <= _LONGEST_NAME else f"{group[:_LONGEST_NAME]}…"
    name = f"Group {name}"
    if (members := file.members.get(group)) is None or not members.any():
        return replace(scene, key=[*key, (SELECTED, f"{name} (no metal)")])
    if (options.groups or {}).get(group) == "omit":
        name += " (omitted)"
    return replace(
        scene,
        values=np.where(members, 2.0, scene.values),
        top=2.0,
        colours=[UNCONTROLLABLE, CONTROLLABLE, SELECTED],
        key=[*key, (SELECTED, name)],
    )


def _keeping(options: FileOptions, group: str | None) -> FileOptions:
    """Give the group a role if it has none, so that it and its border are in the mesh."""
    roles = dict(options.groups or {})
    if group is not None and roles.get(group, "omit") == "omit":
        roles[group] = "controllable"
    return replace(options, groups=roles or None)
