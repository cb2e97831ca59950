"""The gallery, the templates, an example's note, and what own geometry inherits."""

import runpy
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QMessageBox

from funbo_engine import InputError, load_study
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.package_data import examples
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.preview.first_mesh import region_box, starting_structure
from funbo_engine.study.preview.plan import Files, preview
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.editors.sizing import change_shape, new_region
from funbo_gui.start.catalogue import FOLDER, groups
from funbo_gui.start.inheritance import OpenedExample
from funbo_gui.start.templates import TEMPLATES
from tests.gui.actions import LEFT, click_entry, compute, go_to, menu_of, select, type_in
from tests.gui.wizard_actions import click, pick

ENTRIES = [entry for group in groups().values() for entry in group]
BOARD, PATCH, ENCLOSURE = TEMPLATES


def dialog(qtbot):
    qtbot.waitUntil(lambda: QApplication.activeModalWidget() is not None)
    return QApplication.activeModalWidget()


def open_example(qtbot, window, group, name):
    click_entry(qtbot, menu_of(window, group), name)


def test_every_example_has_a_card_with_a_picture_of_its_own(qapp):
    assert sorted(entry.key for entry in ENTRIES) == sorted(examples())
    pictures = {path.stem: path for path in FOLDER.glob("*.png")}
    assert pictures.keys() == {item.key for item in (*ENTRIES, *TEMPLATES)}
    assert len({path.read_bytes() for path in pictures.values()}) == len(pictures)
    for path in pictures.values():
        image = QImage(str(path)).convertToFormat(QImage.Format.Format_RGBA8888)
        assert 0.01 < (np.array(image.constBits())[3::4] > 0).mean() < 0.98, path.name


@pytest.mark.parametrize("picture", ["geometry", "current", "pattern"])
def test_the_script_still_draws_thumbnails(picture):
    script = runpy.run_path(str(Path(__file__).parents[2] / "packaging" / "thumbnails.py"))
    canvas = FigureCanvasAgg(Figure(script["INCHES"], script["DPI"], facecolor="none"))
    script["PICTURES"][picture](canvas.figure, load_study(examples()["plate-q-fixed-mesh"]))
    canvas.draw()
    assert 0.2 < (np.asarray(canvas.buffer_rgba())[..., 3] > 0).mean() < 0.98


def test_a_card_opens_its_example_with_a_note(qtbot, window):
    qtbot.keyClick(window, Qt.Key.Key_G, Qt.KeyboardModifier.ControlModifier)
    gallery = dialog(qtbot)
    card = gallery.cards["plate-scattering"]
    assert card.visibleRegion().isEmpty()
    click(qtbot, gallery.shortcuts["Scattering and absorption"])
    assert not card.visibleRegion().isEmpty()
    click(qtbot, card)
    assert window.document.study == load_study(examples()["plate-scattering"])
    assert window.note.isVisible() and "A plane wave comes from above" in window.note.text.text()
    go_to(qtbot, window, 2)
    assert not window.note.isVisible()
    go_to(qtbot, window, 0)
    click(qtbot, window.note.gallery)
    gallery = dialog(qtbot)
    qtbot.waitUntil(gallery.isActiveWindow)
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Right, Qt.Key.Key_Return):
        qtbot.keyClick(gallery.focusWidget(), key)
    assert window.document.example.name == "tag-specification"
    click(qtbot, window.note.close_button)
    assert not window.note.isVisible()


def test_an_edited_example_loses_its_note_only_between_steps(qtbot, window):
    open_example(qtbot, window, "The paper and textbook cases", "paper's mesh")
    type_in(qtbot, window.geometry_step.form, "size", "80")
    assert window.note.isVisible() and window.document.study.problem.options.self_resonant
    go_to(qtbot, window, 1)
    assert not window.note.isVisible()


def test_the_board_template_makes_a_study_from_typed_dimensions(qtbot, window, monkeypatch):
    type_in(qtbot, window.geometry_step.form, "name", "Not saved")
    click_entry(qtbot, menu_of(window, "Start from a template"), "Board")
    asking = dialog(qtbot)
    assert asking.create_button.isDefault()
    pick(qtbot, asking.form.fields["substrate"].editors[0], "None")
    assert not asking.form.fields["thickness"].isVisible()
    pick(qtbot, asking.form.fields["place"].editors[0], "In a corner")
    asking.form.fields["area"].editors[0].setFocus()
    type_in(qtbot, asking.form, "area", "70")
    click(qtbot, asking.create_button)
    assert asking.isVisible() and "70 mm against 60 mm" in asking.notice.text()
    for name, text, part in (("board", "8 cm", 0), ("area", "20", 0), ("area", "10", 1)):
        asking.form.fields[name].editors[part].setFocus()
        type_in(qtbot, asking.form, name, text, part)
    type_in(qtbot, asking.form, "hz", "915", enter=False)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
    click(qtbot, asking.create_button)
    assert asking.isVisible() and window.document.study.regions[0].name == "Not saved"
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    click(qtbot, asking.create_button)
    study, structure = window.document.study, window.document.structure
    assert study.frequency.values == (915e6,) and not study.problem.options.self_resonant
    free = structure.mesh.corners[structure.controllable].reshape(-1, 3)
    assert [*free.min(0), *free.max(0)] == pytest.approx([0.02, 0.005, 0, 0.04, 0.015, 0])
    assert structure.mesh.areas.sum() == pytest.approx(0.08 * 0.03)


@pytest.mark.parametrize(
    ("template", "changes", "free_area", "fixed_area"),
    [
        (BOARD, {}, 12 * 30, 48 * 30),
        (BOARD, {"area": (0.02, 0.008), "place": "side", "substrate": "none"}, 160, 1640),
        (BOARD, {"area": (0.02, 0.008), "substrate": "none"}, 160, 1640),
        (BOARD, {"area": (0.06, 0.03), "substrate": "none"}, 1800, 0),
        *(
            (PATCH, {"ground": ground, "substrate": substrate}, 720, 2000 * (ground == "finite"))
            for ground, substrate in product(("finite", "infinite"), ("none", "ptfe"))
        ),
        (ENCLOSURE, {}, 2400, 2400),
        (ENCLOSURE, {"use": "walls"}, 7800, 0),
        (ENCLOSURE, {"use": "metal"}, 2400, 5400),
    ],
)
def test_each_variant_of_a_template_is_ready_to_compute(template, changes, free_area, fixed_area):
    study = template.study(template.starting_values() | changes)
    structure = starting_structure(study)
    areas = [1e6 * structure.mesh.areas[structure.controllable == free].sum() for free in (1, 0)]
    assert areas == pytest.approx([free_area, fixed_area])
    assert preview(study, structure, Files()).error is None and not structure.warnings


def test_a_patch_must_fit_its_ground():
    with pytest.raises(InputError, match="wider than the ground"):
        PATCH.study(PATCH.starting_values() | {"patch": (0.03, 0.05)})


@pytest.mark.slow
def test_an_imported_strip_does_not_inherit_self_resonance(qtbot, window, tmp_path):
    open_example(qtbot, window, "The paper and textbook cases", "paper's mesh")
    example, path = window.document.study, tmp_path / "strip.txt"
    path.write_text("1 1 1 1 1 1 1 1\n")
    window.geometry_step.regions.import_path(path)
    click(qtbot, window.findChild(ImportDialog).replace_button)
    assert not window.document.study.problem.options.self_resonant
    assert "removed the example&#x27;s self-resonance" in window.note.text.text()
    assert "5.918 GHz" in window.note.text.text()  # ka = 0.5 on an 8 × 1 mm strip
    window.document.undo_stack.undo()
    assert window.document.study == example and "Example:" in window.note.text.text()
    window.document.undo_stack.redo()
    click(qtbot, window.note.question)
    line = window.focusWidget()
    assert line is window.problem_step.frequency.fields["hz"].editors[0]
    qtbot.keyClicks(line, "868")
    compute(qtbot, window)
    (point,) = window.document.result.points
    assert (point.status, point.hz) == ("optimal", 868e6)


@pytest.mark.parametrize("name", examples())
def test_no_example_leaves_its_conditions_to_other_geometry(name):
    example = load_study(examples()[name])
    own = (replace(new_region("disc", None), name="mine"),)
    study = revalidate_study(OpenedExample(example).adapted(example, replace(example, regions=own)))
    options = study.problem.options
    assert not (options.self_resonant or options.nulls or options.polarization or study.title)
    assert not (study.feeds or study.designs or study.ground_plane or study.vary)
    assert (study.problem.kind, study.frequency) == (example.problem.kind, example.frequency)


def test_what_the_user_has_chosen_stays():
    example = load_study(examples()["patch-over-ground"])
    opened, (patch,) = OpenedExample(example), example.regions
    options = example.problem.options.with_values({"nulls": ((1.0, 0.0, 0.0),)})
    asked = replace(example, problem=replace(example.problem, options=options))
    both = opened.adapted(asked, replace(asked, regions=(patch, new_region("disc", None))))
    assert both.problem == asked.problem
    disc = opened.adapted(asked, replace(asked, regions=(change_shape(patch, "disc"),)))
    assert disc.problem.options.nulls and disc.ground == 0 and opened.dropped == ("self-resonance",)
    ticked = replace(disc, problem=asked.problem)
    again = replace(ticked, regions=(new_region("box", None),))
    assert opened.adapted(ticked, again) == again


def test_a_new_shape_fits_the_geometry_that_is_there(qtbot, window):
    step, regions = window.geometry_step, window.geometry_step.regions
    for name, text, part in (("size", "8", 0), ("size", "6", 1), ("center", "1 m", 0)):
        type_in(qtbot, step.form, name, text, part)
    type_in(qtbot, step.form, "center", "1.234 m", 2)
    for shape in ("rectangle", "pixels", "sphere", "disc", "cylinder", "box", "polygon"):
        click_entry(qtbot, regions.shapes, SHAPES[shape].title)
        low, high = 1000 * (region_box(regions.current, True) - (1, 0, 1.234))
        assert (low[:2] + high[:2]) == pytest.approx([0, 0], abs=0.01), shape
        assert high[1] == pytest.approx(3, abs=0.01) and high[0] < 4.001 and 0.7 < low[2] < 1.3
        qtbot.mouseClick(regions.delete, LEFT)
    select(qtbot, step.form.fields["shape"].editors[0], "Sphere")
    assert regions.current.options.radius == 0.003
