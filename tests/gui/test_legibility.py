"""Words and letters in the window stay whole, and clear of the pictures."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.textpath import TextPath
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLabel
from shapely import MultiPoint, box

from funbo_engine.study.model import Frequency
from funbo_gui.forms.field_names import with_field_names
from funbo_gui.widgets import plain_label
from funbo_gui.wizard.formula import Formula
from tests.gui.actions import LEFT, compute, on_fixed_mesh


def test_a_value_stays_with_its_symbol_its_error_and_its_unit(qtbot):
    words = "So Q ≥ 12.7 ± 0.1 at 2.44 GHz, with tan δ = 0.02"
    qtbot.addWidget(label := plain_label(words))
    groups = [group.replace("\u00a0", " ") for group in QLabel.text(label).split(" ")]
    assert groups == ["So", "Q ≥ 12.7 ± 0.1", "at", "2.44 GHz,", "with", "tan δ = 0.02"]
    assert label.text() == words


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Raise max_unknowns, or wait.", "Raise “Maximum unknowns”, or wait."),
        ("Lower edge_length.", "Lower “Edge length”."),
        ("edge_length.stl and a/edge_length and my_coil", None),
    ],
)
def test_study_keys_become_the_names_of_their_fields(message, shown):
    assert with_field_names(message) == (shown or message)


def test_formulas_are_typeset_while_another_thread_draws_a_log_axis(qtbot):
    def tick_labels():
        return [TextPath((0, 0), rf"$\mathdefault{{3\times10^{{{n}}}}}$") for n in range(60)]

    qtbot.addWidget(formula := Formula("x"))
    formula.show()
    with ThreadPoolExecutor(1) as pool:
        drawing = pool.submit(tick_labels)
        for n in range(30):
            formula.show_formula(rf"\frac{{\mathbf{{I}}^H \mathbf{{R}}_{{{n}}}}}{{\sqrt{{2}}}}")
        assert len(drawing.result()) == 60


@pytest.mark.slow
def test_the_axis_letters_stay_off_a_turned_pattern(qtbot, window):
    compute(qtbot, window)
    pane = window.results_step.pattern
    view = pane.view
    qtbot.waitUntil(lambda: pane.renderer.idle and view.scene is not None and view.up_to_date)
    assert [words for words, _ in view.overlay.labels()] == ["x", "y", "z"]
    canvas, start = view.canvas.widget, QPoint(100, 100)
    for right, down in np.random.default_rng(1).integers(-70, 70, (8, 2)).tolist():
        before = view.camera
        qtbot.mousePress(canvas, LEFT, pos=start)
        qtbot.mouseMove(canvas, start + QPoint(right, down))
        qtbot.mouseRelease(canvas, LEFT, pos=start + QPoint(right, down))
        assert view.camera.viewpoint != before.viewpoint
        pattern = MultiPoint(view.on_screen(view.scene.mesh.nodes)[:, :2]).convex_hull
        assert len(letters := view.overlay.labels()) >= 1
        assert not any(pattern.intersects(box(*place.getCoords())) for _, place in letters)
    qtbot.keyClick(canvas, Qt.Key.Key_T)
    assert [words for words, _ in view.overlay.labels()] == ["x", "y"]


@pytest.mark.slow
def test_a_simulated_strip_opens_on_its_match_and_in_the_middle_of_its_pane(qtbot, window):
    dipole = on_fixed_mesh("strip-dipole")
    frequency = Frequency("hz", (280e6, 290e6, 300e6))
    window.document.reset(replace(dipole, frequency=frequency))
    compute(qtbot, window)
    results = window.results_step
    assert results.charts.plots[results.charts.tabs.currentIndex()].name == "matching"
    view = results.current.view
    qtbot.waitUntil(lambda: view.up_to_date)
    height = view.on_screen(view.scene.mesh.nodes)[:, 1].mean()
    assert height == pytest.approx(view.camera.size[1] / 2, rel=0.1)
