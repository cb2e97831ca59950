"""Follows each tutorial in the real window, and writes its pictures into docs/images.

    python packaging/bootstrap.py screenshots [-k NAME]

It fails if a tutorial quotes a label or a number that the window did not show. Widgets are found
by their names in the code, so the pictures are still taken after a label has changed.
"""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from funbo_engine.problems.bands import PRESETS
from funbo_gui.main_window import MainWindow
from tests.gui.actions import (
    PATIENCE,
    answer_next_dialog,
    click_target,
    details,
    go_to,
    open_plot,
    type_in,
)
from tests.gui.reader import Reader
from tests.gui.wizard_actions import choose_kind, click, fill, pick, set_frequency

FROM_THE_PAPER = ("37", "4.6", "0.017")


@pytest.fixture
def reader(qtbot, qapp):
    """In the window that a new user gets."""
    qapp.setStyle("Fusion")
    window = MainWindow()
    window.files.may_discard = lambda: True
    with qtbot.waitSignal(window.tasks.worker.warmed_up, timeout=PATIENCE):
        window.show()
        window.activateWindow()
    yield Reader(qtbot, window)
    window.close()
    window.deleteLater()


def open_card(reader, key):
    reader.window.activateWindow()
    reader.qtbot.waitUntil(reader.window.isActiveWindow)
    reader.qtbot.keyClick(reader.window, Qt.Key.Key_G, Qt.KeyboardModifier.ControlModifier)
    gallery = reader.dialog()
    gallery.area.ensureWidgetVisible(gallery.cards[key])
    click(reader.qtbot, gallery.cards[key])
    reader.qtbot.waitUntil(lambda: QApplication.activeModalWidget() is not gallery)
    reader.read()


def compute(reader):
    click(reader.qtbot, reader.window.compute_button)
    reader.wait_for_answer()
    read_details(reader)


def read_details(reader):
    details(reader.qtbot, reader.window)
    reader.read()
    click(reader.qtbot, reader.window.results_step.summary.show_details)


def edit_board(reader):
    go_to(reader.qtbot, reader.window, 0)
    reader.read()
    click(reader.qtbot, reader.window.geometry_step.regions.edit_board)
    return reader.dialog()


def get_verdict(reader, dialog):
    reader.read()
    click(reader.qtbot, dialog.compute_button)
    reader.wait_for_answer()


def test_first_bound(reader, qtbot):
    window = reader.window
    reader.photograph("first-geometry")
    go_to(qtbot, window, 1)
    reader.photograph("first-problem")
    compute(reader)
    chart = open_plot(qtbot, window, "mesh-error")
    reader.photograph("first-result")
    reader.photograph("mesh-error", chart)

    open_card(reader, "board")
    template = reader.dialog()
    fill(qtbot, template.form.fields["substrate"], "none")
    for name, values in {"board": ("90", "40"), "area": ("15", "40"), "hz": ("868 MHz",)}.items():
        for part, value in enumerate(values):
            template.form.fields[name].editors[part].setFocus()
            type_in(qtbot, template.form, name, value, part)
    reader.read()
    click(qtbot, template.create_button)
    compute(reader)
    reader.photograph("first-own-board")
    reader.check("first-bound")


def test_measured_antenna(reader, qtbot):
    window = reader.window
    open_card(reader, "sensor-board")
    dialog = edit_board(reader)
    answer_next_dialog(qtbot, "sensor-board-simulated.s1p")
    click(qtbot, dialog.measure_button)
    get_verdict(reader, dialog)
    open_plot(qtbot, window, "efficiency")
    reader.photograph("measured-margin")

    choose_kind(qtbot, window, "min-q")
    set_frequency(qtbot, window, "2300; 2440; 2600 MHz")
    reader.read()
    compute(reader)
    click_target(qtbot, open_plot(qtbot, window, "sweep"), 1)
    reader.photograph("measured-q")
    reader.check("measured-antenna")


def test_board_specification(reader, qtbot):
    """It is not the first board, so the README's picture shows a time without any compiling."""
    open_card(reader, "sensor-board")
    dialog = edit_board(reader)
    reader.photograph("board-dialog", dialog)
    get_verdict(reader, dialog)
    open_plot(qtbot, reader.window, "efficiency")
    reader.photograph("window")

    dialog = edit_board(reader)
    pick(qtbot, dialog.specification.fields["band"].presets, PRESETS["ism-868"].title)
    get_verdict(reader, dialog)
    open_plot(qtbot, reader.window, "efficiency")
    reader.photograph("board-impossible")
    reader.check("board-specification")
    losses = reader.window.document.result.points[0].metrics
    assert losses["lost_power_dielectric"] > 0.9 * losses["lost_power"]  # "Almost all"


def test_paper_examples(reader, qtbot):
    window = reader.window
    for example in ("plate-q-fixed-mesh", "plate-q", "plate-dissipation"):
        open_card(reader, example)
        compute(reader)
    for example, plot, picture in (
        ("plate-pareto", "front", "paper-front"),
        ("plate-pareto-end-fire", "surface", "paper-surface"),
        ("absorber", "sweep", "paper-absorber"),
    ):
        open_card(reader, example)
        compute(reader)
        open_plot(qtbot, window, plot)
        reader.photograph(picture)
    reader.check("paper-examples", FROM_THE_PAPER)
