"""A result opens at its answer, hides its details, and offers its next steps as buttons."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from tests.gui.actions import LEFT, compute, open_plot, select
from tests.small_results import LOSSY, STUDIES
from tests.studies import study
from tests.trial_kind.registry import register, two_dipoles

NARROW = {"return_loss": 10, "efficiency": 0.5}


def computed(qtbot, window, asked=None):
    if asked is not None:
        window.document.edit(asked, "Another study")
    compute(qtbot, window)
    return window.results_step.summary


def press(qtbot, summary, words):
    (button,) = [button for button in summary.remedies.buttons if words in button.text()]
    qtbot.mouseClick(button, LEFT)


def test_the_details_open_on_a_click_and_a_new_result_is_scrolled_to_the_top(qtbot, window):
    summary, bar = computed(qtbot, window), window.results_step.panel.verticalScrollBar()
    assert summary.headline.text() == "At most 1.88 % bandwidth (Q ≥ 37.48) on this mesh"
    assert not summary.details.isVisible()
    qtbot.mouseClick(summary.show_details, LEFT)
    qtbot.waitUntil(lambda: summary.details.isVisible() and bar.maximum() > 0)
    assert "Chu" in summary.details.text()
    bar.setValue(bar.maximum())
    computed(qtbot, window, study("min-q", [LOSSY]))
    assert bar.value() == 0 < bar.maximum()


@pytest.mark.slow
def test_a_step_asks_the_next_question_in_the_wizard(qtbot, window):
    press(qtbot, computed(qtbot, window), "Check a specification")
    assert window.problem_step.isVisible()
    assert window.document.study.problem.kind == "specification"


def test_a_step_relaxes_an_impossible_band_and_computes_it(qtbot, window):
    asked = study("specification", [LOSSY], band=[400e6, 416e6], **NARROW)
    summary = computed(qtbot, window, asked)
    assert summary.headline.text().startswith("Impossible")
    assert "400 to 416\N{NO-BREAK SPACE}MHz" in window.results_step.runs.list.item(0).text()
    press(qtbot, summary, "Allow two resonators")
    qtbot.waitUntil(lambda: len(window.document.runs) == 2 and window.compute_button.isEnabled())
    assert summary.headline.text().startswith("Not ruled out")
    press(qtbot, summary, "Find the smallest area")
    assert window.problem_step.vary.isVisible() and window.document.study.vary.find == "smallest"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "step", "title"),
    [("front", "Compare with your design", "design"), ("shape", "Export the shape", "export")],
)
def test_a_step_opens_its_dialog(qtbot, window, name, step, title):
    summary, titles = computed(qtbot, window, STUDIES[name]()), []

    def dismiss():
        titles.append((dialog := QApplication.activeModalWidget()).windowTitle())
        dialog.reject()

    QTimer.singleShot(0, qtbot.this_test, dismiss)
    press(qtbot, summary, step)
    assert title in titles[0].lower()


@pytest.fixture
def new_kind(monkeypatch):
    register(monkeypatch)


def test_a_new_kind_of_problem_needs_no_code_in_the_window(qtbot, new_kind, window):
    summary = computed(qtbot, window, replace(two_dipoles(), title="Two dipoles"))
    assert summary.headline.text().startswith("The ports are isolated by")
    assert "Coupling" in window.problem_step.goal.kinds.currentItem().text()
    select(qtbot, summary.currents, "Port 2 driven")
    open_plot(qtbot, window, "matching")
