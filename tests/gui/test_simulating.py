import pytest
from PySide6.QtCore import Qt

from funbo_engine.geometry.readers.load import import_file
from tests.gui.actions import LEFT, current_scene, export, on_fixed_mesh, open_plot
from tests.gui.test_window import choose, coloured_share, compute
from tests.studies import strip_dipole


@pytest.mark.slow
def test_a_fed_design_shows_its_impedance_current_and_sweep(qtbot, window, tmp_path):
    window.document.reset(strip_dipole())
    choose(qtbot, window, "min-q")
    choose(qtbot, window, "simulate")
    assert window.document.study.feeds and window.document.study.plane_wave is None
    compute(qtbot, window)
    results = window.results_step
    assert results.summary.headline.text().startswith("Matched to 50 Ω from 277.6 MHz")
    assert coloured_share(qtbot, window, results.current.view, tmp_path / "dipole.png") > 0.002
    assert results.charts.plots[0].name == "matching" and results.charts.plots[1].name == "sweep"


@pytest.mark.slow
def test_without_feeds_a_plane_wave_is_offered(qtbot, window, tmp_path):
    choose(qtbot, window, "simulate")
    assert window.document.study.plane_wave is not None
    compute(qtbot, window)
    results = window.results_step
    assert results.summary.headline.text().startswith("Scatters ")
    assert coloured_share(qtbot, window, results.current.view, tmp_path / "plate.png") > 0.1


@pytest.mark.slow
def test_a_search_shows_its_shape_live_and_stopping_keeps_the_best(qtbot, window, tmp_path):
    window.document.reset(on_fixed_mesh("plate-shape"))
    document, results = window.document, window.results_step
    qtbot.mouseClick(window.compute_button, LEFT)
    qtbot.waitUntil(
        lambda: bool(document.result and document.result.points[0].metrics["over_bound"] < 4)
    )
    draft = document.result.points[0]
    assert "× the limit" in results.summary.headline.text()
    assert len(current_scene(qtbot, window).cuts)
    qtbot.mouseClick(window.tasks.cancel_button, LEFT)
    qtbot.waitUntil(lambda: document.result.points[0].layout.metal is not None)
    best = document.result.points[0]
    assert best.bound < best.achieved <= draft.achieved * (1 + 1e-9)
    open_plot(qtbot, window, "search")
    assert results.current.figure()[0].name == "shape"
    assert results._for_export().part == "magnitude"  # Or the report has the shape twice.
    export(qtbot, window, "Shape found", tmp_path / "metal", "DXF")
    assert "Feed gap (no metal)" in dict(current_scene(qtbot, window).key).values()
    area = import_file(tmp_path / "metal.dxf").mesh.areas.sum()
    assert area == pytest.approx(best.layout.metal.areas.sum(), rel=1e-3)
    window.document.edit(on_fixed_mesh("plate-pareto"), "The front")
    compute(qtbot, window)
    results.runs.list.item(0).setCheckState(Qt.CheckState.Checked)
    assert "× the front" in results.summary.findings.text()
    assert open_plot(qtbot, window, "front").shown[1].shapes
