import logging

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMenu, QMessageBox

from funbo_engine import __version__
from funbo_gui.shell.help import log_path, start_log
from funbo_gui.shell.theme import set_theme
from tests.gui.actions import (
    LEFT,
    answer_next_dialog,
    click_entry,
    click_target,
    compute,
    current_scene,
    details,
    export,
    menu_of,
    on_fixed_mesh,
    open_plot,
    select,
    type_in,
)
from tests.gui.figure_actions import save_figure
from tests.studies import plate, strip_dipole, study


def tick(qtbot, runs, row):
    box = runs.list.visualItemRect(runs.list.item(row))
    runs.list.scrollToItem(runs.list.item(row))
    qtbot.mouseClick(runs.list.viewport(), LEFT, pos=QPoint(box.left() + 10, box.center().y()))


def show_run(qtbot, runs, row):
    place = runs.list.visualItemRect(runs.list.item(row)).center()
    qtbot.mouseClick(runs.list.viewport(), LEFT, pos=place)


def test_the_bandwidth_follows_the_return_loss(qtbot, window):
    compute(qtbot, window)
    summary = window.results_step.summary
    assert "1.88 %" in summary.headline.text()
    summary.return_loss.selectAll()
    qtbot.keyClicks(summary.return_loss, "6")
    assert "3.57 %" in summary.headline.text() and "3.57 %" in details(qtbot, window)


@pytest.mark.slow
def test_clicking_a_front_shows_that_points_current_and_pattern(qtbot, window):
    window.document.reset(on_fixed_mesh("plate-pareto"))
    compute(qtbot, window)
    results, chart = window.results_step, open_plot(qtbot, window, "front")
    before = results.current.view.scene, results.pattern.view.scene
    click_target(qtbot, chart, -1)
    assert "Radiation Q 38.65" in details(qtbot, window)
    qtbot.waitUntil(lambda: results.pattern.view.scene is not before[1])
    assert not np.allclose(results.current.view.scene.values, before[0].values, rtol=0.01)


@pytest.mark.slow
def test_a_surface_turns_and_its_points_can_be_clicked_in_every_panel(qtbot, window):
    options = {"objectives": ["q", "dissipation", "directivity"], "direction": [1, 0, 0]}
    region = [plate(pixels=[4, 2], surface_impedance=0.01)]
    window.document.reset(study("pareto", region, points=4, levels=3, **options))
    compute(qtbot, window)
    results, chart = window.results_step, open_plot(qtbot, window, "surface")
    qtbot.mouseClick(results.charts.enlarge, LEFT)
    assert not results.current.isVisible()
    before = open_plot(qtbot, window, "surface").picture.targets[0]
    qtbot.mousePress(chart, LEFT, pos=QPoint(100, 100))
    qtbot.mouseMove(chart, QPoint(160, 110))
    qtbot.mouseRelease(chart, LEFT, pos=QPoint(160, 110))
    assert np.abs(open_plot(qtbot, window, "surface").picture.targets[0] - before).max() > 10
    click_target(qtbot, chart, 7)
    assert results.shown.choice == 7
    for panel, index in enumerate((3, 8, 11)):
        click_target(qtbot, open_plot(qtbot, window, "projections"), index, panel)
        assert results.shown.choice == index


def test_a_sweep_fills_in_and_a_click_chooses_a_frequency(qtbot, window):
    counts = []
    window.document.reset(study("min-q", ka={"start": 0.1, "stop": 0.5, "count": 9}))
    window.document.runs_changed.connect(lambda: counts.append(len(window.document.result.points)))
    compute(qtbot, window)
    assert counts[0] == 1 and counts[-1] == 9 and len(window.document.runs) == 1
    click_target(qtbot, open_plot(qtbot, window, "sweep"), 4)
    assert window.results_step.summary.frequencies.currentText().endswith("ka = 0.3")


@pytest.mark.slow
def test_modes_and_the_dual_are_plotted(qtbot, window):
    window.document.reset(study("min-q", modes=4))
    compute(qtbot, window)
    open_plot(qtbot, window, "dual")
    click_target(qtbot, open_plot(qtbot, window, "modes"), 3)
    assert window.results_step.summary.currents.currentText().startswith("Mode 3")


@pytest.mark.slow
def test_charge_and_animation(qtbot, window):
    compute(qtbot, window)
    pane = window.results_step.current
    select(qtbot, pane.part, "Charge")
    assert "C/m²" in current_scene(qtbot, window).legend
    qtbot.keyClick(pane.animate, Qt.Key.Key_Space)
    tip = int(pane.view.scene.values.argmax())
    qtbot.waitUntil(lambda: pane.view.scene.values[tip] < 0)
    qtbot.waitUntil(lambda: pane.view.scene.values[tip] > 0)


@pytest.mark.slow
def test_earlier_runs_stay_are_marked_and_can_be_overlaid_and_restored(qtbot, window):
    first, runs = window.document.study, window.results_step.runs
    compute(qtbot, window)
    type_in(qtbot, window.geometry_step.form, "size", "20 mm", part=1)
    compute(qtbot, window)
    compute(qtbot, window)
    assert ["outdated" in runs.list.item(row).text() for row in range(2)] == [True, False]
    assert runs.list.count() == 2
    tick(qtbot, runs, 0)
    show_run(qtbot, runs, 1)
    chart = open_plot(qtbot, window, "sweep")
    assert chart.shown[1].others == {first.title: window.document.runs[0]}
    show_run(qtbot, runs, 0)
    assert window.results_step.summary.stale.isVisible()
    click_entry(qtbot, runs.menu, "Go back")
    assert window.document.study == first
    click_entry(qtbot, runs.menu, "Remove")
    assert len(window.document.runs) == 1 and runs.current is window.document.result


@pytest.mark.slow
def test_a_simulated_run_and_a_touchstone_file_are_set_beside_the_bound(qtbot, window, tmp_path):
    window.document.reset(strip_dipole())
    compute(qtbot, window)
    design, results = window.document.result, window.results_step
    rows = [(p.hz, p.metrics["resistance"], p.metrics["reactance"]) for p in design.points]
    lines = ["# Hz Z RI R 1", *(" ".join(map(str, row)) for row in rows)]
    (tmp_path / "measured.s1p").write_text("\n".join(lines))
    sheet = [plate(size=[0.48, 0.12], pixels=[8, 2], conductivity=5.8e7)]
    window.document.edit(study("min-q", sheet, top={"frequency": {"hz": 3e8}}), "A wider region")
    compute(qtbot, window)
    ratio = design.points[5].metrics["q"] / window.document.result.points[0].bound
    tick(qtbot, results.runs, 0)
    show_run(qtbot, results.runs, 1)
    assert f"Q is {ratio:.2g} × the limit" in results.summary.findings.text()
    export(qtbot, window, "Add a Touchstone", tmp_path / "measured.s1p", menu=results.designs)
    assert "measured: " in results.summary.findings.text()
    assert len(open_plot(qtbot, window, "sweep").shown[1].all_designs) == 2
    assert not results.summary.stale.isVisible()
    click_entry(qtbot, results.designs, "Remove measured")
    assert "measured" not in results.summary.findings.text()
    assert not window.document.study.designs


@pytest.mark.slow
def test_convergence_is_checked_from_the_summary(qtbot, window):
    shell = {"shape": "sphere", "radius": 1, "subdivisions": 1}
    window.document.reset(study("min-q", [shell], self_resonant=True))
    compute(qtbot, window)
    summary = window.results_step.summary
    assert "Set a tolerance" in details(qtbot, window)
    answer_next_dialog(qtbot, "2000")
    qtbot.mouseClick(summary.check_convergence, LEFT)
    qtbot.waitUntil(window.compute_button.isEnabled)
    found = window.document.result.points[0].convergence
    assert [level.unknowns for level in found.levels] == [120, 480, 1920]
    assert f"tends to {found.extrapolated:.5g} ±" in details(qtbot, window)
    open_plot(qtbot, window, "mesh-error")


@pytest.mark.slow
def test_a_figure_goes_to_the_clipboard_and_a_failed_export_says_why(qtbot, window, tmp_path):
    compute(qtbot, window)
    menu = window.results_step.current.figure_button.menu()
    click_entry(qtbot, menu, "Copy")
    qtbot.waitUntil(window.compute_button.isEnabled)
    assert QGuiApplication.clipboard().image().width() > 1000
    QGuiApplication.clipboard().clear()
    save_figure(qtbot, window, window.results_step.current, tmp_path / "current.bmp")
    assert ".png" in window.notice.text()


def test_closing_in_the_middle_of_a_run_is_clean(qtbot, window, monkeypatch):
    window.document.reset(study("min-q", ka={"start": 0.1, "stop": 0.5, "count": 9000}))
    qtbot.mouseClick(window.compute_button, LEFT)
    qtbot.waitUntil(lambda: window.document.result is not None)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    assert window.close()
    assert window.tasks.worker.isFinished()
    qtbot.wait(400)
    assert len(window.document.result.points) < 9000


@pytest.mark.slow
def test_the_dark_theme_reaches_every_panel_and_plot(qtbot, window):
    compute(qtbot, window)
    try:
        click_entry(qtbot, menu_of(window, "View").findChild(QMenu), "Dark")
        open_plot(qtbot, window, "cuts")
        qtbot.wait(500)
        image = window.grab().toImage()
        places = [(x, y) for x in range(5, 1280, 20) for y in range(5, 720, 20)]
        assert np.mean([image.pixelColor(*place).lightness() > 200 for place in places]) < 0.06
    finally:
        set_theme("system")


def test_help_names_the_version_and_the_log(qtbot, window, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    start_log()
    logging.root.handlers[0].close()
    click_entry(qtbot, menu_of(window, "Help"), "About")
    about = window.findChild(QMessageBox)
    assert __version__ in about.text() and str(log_path()) in about.text()
    about.close()
    assert __version__ in log_path().read_text()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stl", "msh", "nas"])
def test_the_mesh_can_be_exported_before_any_run(qtbot, window, tmp_path, kind):
    from funbo_engine.geometry.readers.load import import_file

    export(qtbot, window, "Mesh", tmp_path / "plate", f"*.{kind}")
    assert import_file(tmp_path / f"plate.{kind}", "mm").mesh.unknowns == 285
