"""The window opens, shows and computes studies that have solid dielectrics."""

import pytest

from funbo_engine import save_study
from tests.dielectric_studies import WAVE, ball, board, strip, study_of
from tests.gui.actions import compute, go_to, open_plot


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        study_of([strip(material="copper"), board(material="fr-4")], "min-q"),
        study_of(
            [ball(4 - 0.4j, role="controllable")], "max-absorption", plane_wave=WAVE, tolerance=0.2
        ),
    ],
    ids=["metal on a board", "a solid alone"],
)
def test_every_step_and_plot_takes_a_solid(qtbot, window, tmp_path, study):
    save_study(study, tmp_path / "solid.toml")
    window.files.open(tmp_path / "solid.toml", as_copy=True)
    qtbot.waitUntil(lambda: window.document.structure is not None)
    assert window.document.study == study and window.document.structure.solids is not None
    regions = window.geometry_step.regions.list
    for step in (0, 1):
        go_to(qtbot, window, step)
        regions.setCurrentRow(regions.count() - 1)
        qtbot.wait(200)
    compute(qtbot, window)
    assert window.document.runs[-1].points[0].status == "optimal"
    assert window.document.study == study
    for plot in window.results_step.charts.plots:
        open_plot(qtbot, window, plot.name)
