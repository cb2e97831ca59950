"""The import dialog shows the geometry, and each group in it."""

import ezdxf
import numpy as np
import pytest
from PySide6.QtCore import Qt

from funbo_gui.editors.import_dialog import ImportDialog
from tests.gui.actions import LEFT, select
from tests.gui.test_geometry_view import pixels

SQUARES = {"left": [(0, 0), (8, 0), (8, 4), (0, 4)], "right": [(8, 0), (10, 0), (10, 4), (8, 4)]}


def drawing(path):
    file = ezdxf.new(units=4)
    for layer, corners in SQUARES.items():
        file.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    file.saveas(path)


def mesh(path):
    nodes = "".join(f"v {x} {y} 0\n" for corners in SQUARES.values() for x, y in corners)
    path.write_text(f"{nodes}g left\nf 1 2 3 4\ng right\nf 5 6 7 8\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write", "automatic"),
    [("a.dxf", drawing, True), ("a.dxf", drawing, False), ("a.obj", mesh, True)],
)
def test_each_group_is_highlighted_and_takes_its_role(name, write, automatic, qtbot, tmp_path):
    write(tmp_path / name)
    dialog = ImportDialog(tmp_path / name, "mm", None, automatic)
    dialog.open()
    view, groups = dialog.preview.view, dialog.groups

    def colours():
        """In the middle of each square."""
        qtbot.waitUntil(lambda: dialog.preview.renderer.idle)
        image, found = pixels(qtbot, view), []
        for x, y, _ in view.on_screen(np.array([[4e-3, 2e-3, 0], [9e-3, 2e-3, 0]])).astype(int):
            patch = image[y - 9 : y + 9, x - 9 : x + 9].reshape(-1, 3)
            found.append(("yellow", "green", "blue")[np.median(patch, axis=0).argmax()])
        return found

    def click(row):
        place = groups.visualRect(groups.model().index(row, 0)).center()
        qtbot.mouseClick(groups.viewport(), LEFT, pos=place)

    try:
        assert colours() == ["blue", "blue"]
        click(0)
        assert colours() == ["green", "blue"]
        qtbot.keyClick(groups, Qt.Key.Key_Down)
        assert colours() == ["blue", "green"]
        select(qtbot, dialog.roles["right"], "Fixed metal")
        assert colours() == ["blue", "yellow"]
        select(qtbot, dialog.roles["right"], "Omit")
        qtbot.waitUntil(lambda: dialog.preview.renderer.idle)
        assert view.scene.mesh.areas.sum() == pytest.approx(32e-6)
        click(1)
        assert colours() == ["blue", "green"] and view.scene.key[-1][1] == "Group right (omitted)"
        assert dialog.region().options.groups == {"right": "omit"}
    finally:
        dialog.reject()
        dialog.deleteLater()
