import pytest
import skrf

from tests.gui.actions import click_target, compute, details, export, open_plot
from tests.gui.wizard_actions import enter, set_option
from tests.studies import strip_dipole


@pytest.mark.slow
def test_a_design_is_matched_to_a_typed_impedance_and_exported(qtbot, window, tmp_path):
    window.document.reset(strip_dipole())
    set_option(qtbot, window, "reference_impedance", "75 ohm")
    compute(qtbot, window)
    results = window.results_step
    chart = open_plot(qtbot, window, "matching")
    click_target(qtbot, chart, 4, panel=1)
    assert results.shown.index == 4
    enter(qtbot, results.summary.return_loss, "6")
    assert "matched to 75 Ω at 6 dB return loss" in details(qtbot, window)
    assert chart.shown[1].return_loss == 6
    export(qtbot, window, "Touchstone", tmp_path / "dipole")
    read = skrf.Network()
    read.read_touchstone(str(tmp_path / "dipole.s1p"))
    assert read.z0[4, 0] == 75
    assert read.z[4, 0, 0].real == pytest.approx(results.shown.point.metrics["resistance"])
