"""The wizard as a newcomer meets it: the frequency, the chart and the words."""

import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QLabel

from funbo_engine.problems import KINDS
from funbo_gui.wizard.chart_steps import BOXES
from funbo_gui.wizard.page_layout import PAGES
from funbo_gui.wizard.side_view import SideView
from tests.gui.actions import LEFT, laid_out
from tests.gui.wizard_actions import choose_kind, click, open_page, set_frequency, set_option

JARGON = re.compile(r"operator|affine|qcqp|plain metal|pixels|graded|dissipation factor", re.I)


def test_a_bare_frequency_says_which_unit_it_got(qtbot, window):
    form = window.problem_step.frequency
    set_frequency(qtbot, window, "868")
    assert window.document.study.frequency.values == (868e6,) and "assumed MHz" in form.help.text()
    set_frequency(qtbot, window, "6.78")
    assert window.document.study.frequency.values == (6.78e9,)
    click(qtbot, form.other_unit)
    assert form.fields["hz"].editors[0].text() == "6.78 MHz" and not form.other_unit.isVisible()
    set_frequency(qtbot, window, "868 MHz")
    assert "assumed" not in form.help.text() and not form.other_unit.isVisible()


def test_the_chart_explains_each_box_and_stays_folded(qtbot, window):
    open_page(qtbot, window, "goal")
    side = window.problem_step.side
    for name, box in BOXES.items():
        qtbot.mouseClick(side.chart, LEFT, pos=side.chart.box_area(name).center().toPoint())
        assert box.help in side.chart_caption.text()
        needed = side.chart_caption.heightForWidth(side.chart_caption.width())
        assert needed <= side.chart_caption.height(), name
    qtbot.keyClick(side.chart, Qt.Key.Key_Up)
    assert side.chart_caption.text().startswith("Recover the best current (undo the")
    narrow = side.view.width()
    click(qtbot, side.unfold)
    laid_out()
    assert not side.chart.isVisible() and side.view.width() > 2 * narrow
    qtbot.addWidget(next_time := SideView())
    assert not next_time.unfold.isChecked()
    qtbot.keyClick(side.unfold, Qt.Key.Key_Space)
    assert side.chart.isVisible()


def test_the_first_page_names_the_requirements_of_the_others(qtbot, window):
    goal = open_page(qtbot, window, "goal")
    assert goal.required.text() == "Self-resonant"
    click(qtbot, goal.change_required)
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Space)
    assert not window.document.study.problem.options.self_resonant
    assert not open_page(qtbot, window, "goal").required.isVisible()
    set_option(qtbot, window, "directivity", "2")
    assert goal.required.text() == "Direction: +z\nMinimum directivity: 2"


@pytest.mark.slow
def test_the_papers_terms_come_only_second(qtbot, window):
    terms = {f"({words.term})" for words in PAGES.values()}
    for name in KINDS:
        choose_kind(qtbot, window, name)
        open_page(qtbot, window, "review")
        for step in (window.geometry_step, window.problem_step):
            for widget in (*step.findChildren(QLabel), *step.findChildren(QAbstractButton)):
                text = widget.text()
                if widget.isVisibleTo(widget.parentWidget()) and JARGON.search(text):
                    is_painter = window.geometry_step.painter.isAncestorOf(widget)
                    assert text in terms or "paper calls" in text or is_painter, text
