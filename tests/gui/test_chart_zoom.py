from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from funbo_engine import run
from funbo_engine.presentation.summary import leading_index
from tests.gui.actions import LEFT, click_target, go_to, select
from tests.studies import plate, study


def turn_wheel(widget, place, notches):
    still = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(place, place, QPoint(), QPoint(0, 120 * notches), *still, False)
    QApplication.sendEvent(widget, event)


@pytest.mark.slow
def test_a_sweep_is_zoomed_panned_picked_and_reset(qtbot, window):
    result = run(study("min-q", [plate(pixels=[2, 1])], {"start": 0.1, "stop": 0.9, "count": 9}))
    draft, results = replace(result, points=result.points[:8]), window.results_step
    window.document.reset(result.study, runs=(draft,))
    qtbot.mouseClick(results.charts.enlarge, LEFT)
    go_to(qtbot, window, 2)
    chart = results.charts.chart

    def places():
        qtbot.waitUntil(lambda: chart.renderer.idle and bool(chart.picture))
        return chart.picture.targets[0]

    def zoom_in():
        place = QPoint(*places()[4].round().astype(int).tolist())
        turn_wheel(chart, place, 5)
        assert np.isnan(places()[0]).all()
        return place

    whole, place = places(), zoom_in()
    zoomed = places()
    # Other tick labels move the axes by a few pixels.
    assert zoomed[4] == pytest.approx(whole[4], abs=12)
    assert zoomed[5] - zoomed[4] == pytest.approx(1.25**5 * (whole[5] - whole[4]), rel=0.05)
    assert "double-click" in results.charts.hint.toolTip()
    qtbot.mousePress(chart, LEFT, pos=place)
    qtbot.mouseMove(chart, place + QPoint(-60, -30))
    qtbot.mouseRelease(chart, LEFT, pos=place + QPoint(-60, -30))
    panned = places()
    assert panned[4] - zoomed[4] == pytest.approx([-60, -30], abs=8)
    assert results.shown.index == leading_index(draft) != 5
    click_target(qtbot, chart, 5)
    assert results.shown.index == 5
    window.document.replace_run(draft, result)
    assert len(places()) == 9 and places()[4] == pytest.approx(panned[4], abs=1)

    click_target(qtbot, chart, 4)  # A real double click begins with a click.
    qtbot.mouseDClick(chart, LEFT, pos=place)
    assert np.isfinite(places()).all() and results.shown.index == 5

    zoom_in()
    window.document.set_runs((result, replace(result)))
    click_target(qtbot, chart, 4)  # The picture is still the other run's, so nothing is chosen.
    assert np.isfinite(places()).all() and results.shown.index == 5
    zoom_in()
    select(qtbot, results.charts.quantity, "Normalized Q")
    assert not chart.shown[1].zoom
