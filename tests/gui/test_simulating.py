from funbo_engine.examples import examples
from tests.gui.test_window import choose, coloured_share, compute


def test_a_fed_design_shows_its_impedance_current_and_sweep(qtbot, window, tmp_path):
    window.files.open(examples()["strip-dipole"], as_copy=True)
    choose(qtbot, window, "min-q")
    choose(qtbot, window, "simulate")
    assert window.document.study.feeds and window.document.study.plane_wave is None
    compute(qtbot, window)
    results = window.results_step
    assert results.summary.headline.text().startswith("Z = ")
    assert coloured_share(qtbot, window, results.current.view, tmp_path / "dipole.png") > 0.002
    assert results.charts.plots[0].name == "sweep"


def test_without_feeds_a_plane_wave_is_offered(qtbot, window, tmp_path):
    choose(qtbot, window, "simulate")
    assert window.document.study.plane_wave is not None
    compute(qtbot, window)
    results = window.results_step
    assert results.summary.headline.text().startswith("Pa = ")
    assert coloured_share(qtbot, window, results.current.view, tmp_path / "plate.png") > 0.1
