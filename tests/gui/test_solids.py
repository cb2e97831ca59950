"""Making, importing and seeing solid dielectrics in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from funbo_engine import run
from funbo_engine.plots.view import Cut
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.views.opengl import OpenGL
from tests.dielectric_studies import WAVE, ball, board, strip, study_of
from tests.gui.actions import LEFT, go_to, laid_out, select, type_in
from tests.gui.test_geometry_view import pixels

ONE_TETRAHEDRON = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n4\n1 0 0 0\n2 9 0 0\n3 0 9 0\n4 0 0 9\n$EndNodes
$Elements\n1\n1 4 2 1 1 1 2 3 4\n$EndElements
"""


def test_a_dielectric_has_the_fields_that_it_needs_and_no_others(qtbot, window):
    window.document.reset(study_of([strip()], "min-q"))
    form = window.geometry_step.form

    def offered():
        keys = "conductivity", "surface_impedance", "permittivity", "loss_tangent", "thickness"
        assert not window.document.mesh_error
        laid_out()
        return {key for key in keys if form.fields[key].isVisible()}

    qtbot.keyClicks(form.fields["material"].editors[0], "F")
    (region,) = window.document.study.regions
    assert (region.material, region.role, region.thickness) == ("fr-4", "uncontrollable", 0.0016)
    assert offered() == {"thickness"}
    qtbot.keyClick(form.fields["material"].editors[0], Qt.Key.Key_End)
    assert offered() == {"thickness", "permittivity", "loss_tangent"}
    type_in(qtbot, form, "permittivity", "3")
    assert window.document.study.regions[0].relative_permittivity == pytest.approx(3 - 0.06j)
    type_in(qtbot, form, "permittivity", "-10-1j")
    assert offered() == {"thickness", "permittivity"}
    qtbot.keyClicks(form.fields["shape"].editors[0], "B")
    assert offered() == {"permittivity"}
    select(qtbot, form.fields["material"].editors[0], "Perfect conductor")
    assert not offered() and window.document.study.regions[0].role == "controllable"


@pytest.mark.slow
@pytest.mark.parametrize("opengl", [True, False])
def test_a_substrate_is_one_step_and_the_metal_shows_through_it(
    opengl, qtbot, request, monkeypatch
):
    if not opengl:
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    window = request.getfixturevalue("window")
    before = study_of([strip(size=[24, 12], pixels=[2, 1], rotation=[180, 0, 0])], "min-q")
    window.document.reset(before)
    step = window.geometry_step

    def colour_of_the_metal():
        image = pixels(qtbot, step.view)
        x, y = step.view.on_screen(np.array([[0.003, 0.001, 0]]))[0, :2].round().astype(int)
        return np.median(image[y - 6 : y + 7, x - 6 : x + 7].reshape(-1, 3), axis=0)

    bare = colour_of_the_metal()
    qtbot.mouseClick(step.regions.substrate, LEFT)
    assert step.regions.current.center == (0, 0, 0.0008) and not step.regions.substrate.isEnabled()
    step.lists.setCurrentIndex(1)  # No region stands out there.
    red, green, blue = colour_of_the_metal()
    assert blue - red > 50 and blue - green < bare[2] - bare[1] - 10
    window.document.undo_stack.undo()
    assert window.document.study == before


def test_a_volume_mesh_is_imported_as_a_solid_and_an_open_surface_is_not(qtbot, window, tmp_path):
    (tmp_path / "tip.msh").write_text(ONE_TETRAHEDRON)
    window.geometry_step.regions.import_path(tmp_path / "tip.msh")
    dialog = window.findChild(ImportDialog)
    select(qtbot, dialog.material, "PTFE")
    qtbot.mouseClick(dialog.replace_button, LEFT)
    (region,) = window.document.study.regions
    assert region.material == "ptfe" and len(window.document.structure.solids.bodies) == 1
    corners = "v 0 0 0\nv 9 0 0\nv 0 9 0\nv 0 0 9\nf 1 2 3\nf 1 2 4\nf 1 3 4\n"
    for name, last, is_closed in (("open.obj", "", False), ("closed.obj", "f 2 3 4\n", True)):
        (tmp_path / name).write_text(corners + last)
        dialog = ImportDialog(tmp_path / name, "mm", window)
        select(qtbot, dialog.material, "FR-4")
        assert dialog.add_button.isEnabled() == is_closed
        assert ("not closed" in dialog.notice.text()) != is_closed


def test_the_wizard_says_that_a_controllable_solid_has_no_q(qtbot, window):
    window.document.reset(study_of([strip(), board(role="controllable")], "min-q"))
    go_to(qtbot, window, 1)
    step = window.problem_step
    assert "“2. Box” is a controllable dielectric" in step.notice.text()
    assert step.goal.about_solids.isVisible()
    laid_out()
    qtbot.mouseClick(step.mend, LEFT)
    assert not step.notice.text() and not step.goal.about_solids.isVisible()


@pytest.mark.slow
def test_the_cut_goes_where_it_is_put_and_into_the_figure(qtbot, window):
    study = study_of([ball(4, subdivisions=1)], "simulate", {"ka": 0.1}, plane_wave=WAVE)
    window.document.reset(study, runs=(run(study),))
    go_to(qtbot, window, 2)
    pane = window.results_step.current
    select(qtbot, pane.cut.plane, "xz")
    pane.cut.place.selectAll()
    qtbot.keyClicks(pane.cut.place, "4\r")
    qtbot.waitUntil(lambda: pane.renderer.idle and pane.view.up_to_date)
    assert pane.view.scene.mesh.nodes[:, 1] == pytest.approx(0.004)
    plot, view = pane.figure()
    assert (plot.name, view.cut) == ("field", Cut(1, 0.004))
