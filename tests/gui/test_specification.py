"""The engineer's question, from a fresh launch to the verdict."""

import pytest

from funbo_engine.problems.bands import PRESETS, Band
from funbo_gui.main_window import MainWindow
from tests.gui.actions import LEFT, PATIENCE, compute, details, go_to, laid_out, open_plot, type_in
from tests.gui.wizard_actions import choose_kind, click, enter, pick


def click_row(qtbot, view, row):
    index = view.model().index(row, 0)
    laid_out()
    place = view.visualRect(index).center()
    assert view.viewport().rect().contains(place)
    qtbot.mouseMove(view.viewport(), place)
    qtbot.mouseClick(view.viewport(), LEFT, pos=place)


def test_the_question_is_answered_from_a_fresh_launch_in_ten_clicks_and_fields(qtbot, tmp_path):
    window = MainWindow()
    window.files.may_discard = lambda: True
    qtbot.addWidget(window)
    with qtbot.waitActive(window, timeout=PATIENCE):
        window.show()
        window.activateWindow()
    qtbot.waitUntil(lambda: window.document.structure and window.compute_button.isEnabled())
    geometry, goal = window.geometry_step.form, window.problem_step.goal

    def bands():
        return goal.options.fields["band"].entries[0].field.presets

    steps = [
        lambda: type_in(qtbot, geometry, "size", "15", part=0),
        lambda: type_in(qtbot, geometry, "size", "10", part=1),
        lambda: go_to(qtbot, window, 1),
        lambda: click_row(qtbot, goal.kinds, 0),
        lambda: (laid_out(), qtbot.mouseClick(bands(), LEFT), qtbot.wait(450)),
        lambda: click_row(qtbot, bands().view(), list(PRESETS).index("ism-2400")),
        lambda: type_in(qtbot, goal.options, "return_loss", "10"),
        lambda: type_in(qtbot, goal.options, "efficiency", "70"),
        lambda: (window.grab().save(str(tmp_path / "question.png")), compute(qtbot, window)),
    ]
    assert len(steps) <= 10
    for step in steps:
        step()
    options, (point,) = window.document.study.problem.options, window.document.result.points
    assert options.band == (Band(2.4e9, 2.4835e9),)
    assert (options.return_loss, options.efficiency) == (10, 0.7)
    summary = window.results_step.summary
    assert summary.headline.text().startswith("Impossible: this space cannot cover 2400 to")
    assert point.limit.converged and "±" in summary.numbers[2][1].text()
    assert "two resonators" in details(qtbot, window)
    assert "one dominant radiating resonance" in details(qtbot, window)
    assert window.results_step.charts.figure()[0].name == "efficiency"
    open_plot(qtbot, window, "efficiency")
    window.grab().save(str(tmp_path / "verdict.png"))


@pytest.mark.slow
def test_of_several_bands_the_impossible_one_comes_first(qtbot, window):
    choose_kind(qtbot, window, "specification")
    step = window.problem_step
    bands = step.goal.options.fields["band"]
    assert not step.frequency.fields["hz"].isEnabled()
    click(qtbot, bands.add)
    pick(qtbot, bands.entries[0].field.presets, "ISM 868")
    enter(qtbot, bands.entries[1].field.editors[0], "470 to 400 MHz")
    assert "lower edge" in step.goal.options.notice.text()
    enter(qtbot, bands.entries[1].field.editors[0], "400 to 470 MHz")
    compute(qtbot, window)
    summary = window.results_step.summary
    assert summary.headline.text().startswith("Impossible on this mesh")
    assert summary.frequencies.currentText().startswith("400 to 470 MHz")
    assert "does not prove that one antenna meets them all" in details(qtbot, window)
    choose_kind(qtbot, window, "min-q")
    assert step.frequency.fields["hz"].isEnabled()
