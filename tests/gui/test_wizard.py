from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QLabel, QScrollArea

from funbo_engine.options import Choice, Count, Option
from funbo_engine.package_data import examples
from funbo_engine.problems import KINDS
from funbo_engine.problems.common_options import ProblemOptions
from funbo_gui.document import Document
from funbo_gui.wizard.chart_steps import SOLVERS
from funbo_gui.wizard.flow_chart import FlowChart
from funbo_gui.wizard.formula import Formula
from funbo_gui.wizard.page_layout import PAGES
from funbo_gui.wizard.problem_step import ProblemStep
from tests.gui.actions import compute, type_in
from tests.gui.wizard_actions import (
    add_files,
    add_null,
    choose_kind,
    click,
    fill,
    load_operators,
    open_page,
    option_field,
    pick,
    set_frequency,
    set_option,
    set_role,
    set_terms,
    set_wave,
    use_copper,
)
from tests.studies import matrices


def marked(step):
    return [key for index, key in enumerate(PAGES) if not step.tabs.tabIcon(index).isNull()]


def arrows(step):
    steps = {p.label: p.end - p.start for p in step.view.scene.pointers}
    return {label: (v / np.linalg.norm(v)).round(3).tolist() for label, v in steps.items()}


def solved(qtbot, window):
    compute(qtbot, window)
    assert window.document.result.study == window.document.study, window.notice.text()
    return window.document.result.points[0]


@pytest.mark.slow
def test_next_walks_the_pages_and_f5_takes_one_changed_value(qtbot, window):
    qtbot.waitUntil(lambda: window.geometry_step.view.up_to_date)
    step = window.problem_step
    open_page(qtbot, window, "goal")
    for key in list(PAGES)[1:]:
        click(qtbot, step.next)
        assert step.pages[key].isVisible() and step.frequency.isVisible()
    assert not step.next.isEnabled() and not marked(step)
    names = [label.text() for label in step.review.sheet.findChildren(QLabel)]
    assert "Self-resonance: no reactive power" in names
    assert len(step.review.sheet.findChildren(Formula)) == 3
    click(qtbot, step.back)
    assert step.vary.isVisible()
    type_in(qtbot, step.frequency, "ka", "0.1", enter=False)
    qtbot.waitUntil(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_F5)
    qtbot.waitUntil(lambda: window.document.result is not None)
    point = window.document.result.points[0]
    assert point.bound == pytest.approx(4434.08, rel=1e-3)
    assert step.chart.lit & SOLVERS == set(point.proof.route) & SOLVERS != set()


@pytest.mark.slow
def test_every_kind_shows_all_its_options_and_nothing_is_clipped(qtbot, window):
    step = window.problem_step
    window.files.open(examples()["absorber"], as_copy=True)
    fill(qtbot, option_field(qtbot, window, "nulls").entries[0].field, "+y")
    for name, kind in KINDS.items():
        choose_kind(qtbot, window, name)
        shown = [field for page in step.pages.values() for field in page.options.fields]
        assert sorted(shown) == sorted(option.name for option in kind.options)
        assert bool(step.chart.lit) == (kind.formulate is not None), step.notice.text()
        assert ("no path" in step.side.chart_caption.text()) == (kind.formulate is None)
        assert all(f.option.help for p in step.pages.values() for f in p.options.fields.values())
        for key in PAGES:
            area = open_page(qtbot, window, key).findChild(QScrollArea)
            assert area.widget().minimumSizeHint().width() <= area.viewport().width(), (name, key)
    assert window.minimumSizeHint().width() <= 1280 and window.minimumSizeHint().height() <= 720


def test_copper_mends_a_perfect_conductor_in_one_undo_step(qtbot, window):
    step = window.problem_step
    choose_kind(qtbot, window, "max-gain")
    assert "perfect conductor" in step.notice.text() and "region[" not in step.notice.text()
    assert step.show_fault.isVisible() and not step.chart.lit
    use_copper(qtbot, window)
    assert window.document.study.regions[0].material == "copper"
    assert not (marked(step) or step.notice.isVisible() or step.mend.isVisible())
    assert window.document.undo_stack.count() == 2
    window.document.undo_stack.undo()
    assert step.mend.isVisible()


def test_directions_and_nulls_are_arrows_and_a_clash_marks_its_page(qtbot, window):
    step = window.problem_step
    choose_kind(qtbot, window, "max-gain-over-q")
    set_option(qtbot, window, "polarization", "Along x")
    set_option(qtbot, window, "direction", "−x")
    assert step.notice.text().startswith("Polarization: ") and marked(step) == ["goal"]
    set_option(qtbot, window, "direction", "0, 3, 4")
    add_null(qtbot, window, "-y")
    assert arrows(step) == {
        "beam [0, 3, 4]": [0, 0.6, 0.8],
        "E +x": [1, 0, 0],
        "null −y": [0, -1, 0],
    }
    assert "remove-affine" in step.chart.lit
    add_null(qtbot, window, "0, 3, -4")
    assert marked(step) == ["affine"]
    open_page(qtbot, window, "review")
    click(qtbot, step.show_fault)
    click(qtbot, step.affine.options.fields["nulls"].entries[1].remove)
    assert window.document.study.problem.options.nulls == ((0, -1, 0),)
    assert step.affine.isVisible() and not marked(step)


@pytest.mark.slow
def test_compute_takes_a_null_being_typed_and_refuses_a_bad_one(qtbot, window):
    add_null(qtbot, window, "+x")
    line = option_field(qtbot, window, "nulls").entries[0].field.editors[0]
    line.selectAll()
    qtbot.keyClicks(line, "1, 2")
    compute(qtbot, window)
    assert "null 1: type three numbers" in window.notice.text()
    assert window.document.result is None and marked(window.problem_step) == ["affine"]
    qtbot.keyClicks(line, ", 0")
    assert "nulls" in solved(qtbot, window).residuals
    assert window.document.study.problem.options.nulls == ((1, 2, 0),)


def test_ticking_directivity_brings_a_direction_and_one_tick_is_too_few(qtbot, window):
    choose_kind(qtbot, window, "pareto")
    set_option(qtbot, window, "objectives", ["q", "directivity"])
    options = window.document.study.problem.options
    assert options.objectives == ("q", "directivity") and options.direction == (0, 0, 1)
    assert options.self_resonant and not marked(window.problem_step)
    set_option(qtbot, window, "objectives", ["q"])
    assert "tick 2 to 3" in window.problem_step.goal.options.notice.text()
    assert window.document.study.problem.options == options


def test_browsing_the_kinds_leaves_the_study_as_it_was(qtbot, window):
    window.files.open(examples()["plate-scattering"], as_copy=True)
    set_wave(qtbot, window, "polarization", "Right-hand circular")
    before = window.document.study
    assert arrows(window.problem_step)["wave −z"] == [0, 0, -1]
    for name in ("max-gain", "min-q", before.problem.kind):
        choose_kind(qtbot, window, name)
    assert window.document.study == before


@pytest.mark.slow
def test_cloaking_asks_for_an_uncontrollable_region(qtbot, window):
    step = window.problem_step
    window.files.open(examples()["absorber"], as_copy=True)
    choose_kind(qtbot, window, "min-scattering")
    set_role(qtbot, window, 1, "controllable")
    assert "uncontrollable region" in step.notice.text() and marked(step) == ["affine"]
    set_role(qtbot, window, 1, "uncontrollable")
    assert not marked(step)
    window.document.edit(replace(window.document.study, plane_wave=None), "As a file may have it")
    click(qtbot, step.mend)
    assert window.document.study.plane_wave is not None
    set_frequency(qtbot, window, "1 kHz")
    assert step.notice.text().startswith("Frequency: ka = ")


@pytest.mark.slow
def test_loaded_operators_give_the_same_bound_and_the_regions_come_back(
    qtbot, window, monkeypatch, tmp_path
):
    step, before = window.problem_step, window.document.study
    expected, mesh = solved(qtbot, window).bound, window.document.structure.mesh
    _, radiation, reactance, stored = matrices(mesh, 0.5 / mesh.sphere.radius)
    np.savez(tmp_path / "plate.npz", Rrad=radiation, X0=reactance, slope=stored)
    page = load_operators(qtbot, window, monkeypatch, tmp_path / "plate.npz")
    assert "stored energy" in step.notice.text() and marked(step) == ["operators"]
    menus = page.supplied.fields["names"].menus
    assert menus["R0"].currentText() == "Rrad (found)"
    pick(qtbot, menus["omW"], "slope")
    assert solved(qtbot, window).bound == pytest.approx(expected, rel=1e-4)
    open_page(qtbot, window, "operators")
    fill(qtbot, page.supplied.fields["uncontrollable"], "1 - 3, 900")
    assert step.notice.text().startswith("Fixed (uncontrollable) unknowns: ")
    fill(qtbot, page.supplied.fields["uncontrollable"], "7; 1-3")
    loaded = window.document.study
    assert loaded.operators.uncontrollable == (1, 2, 3, 7) and "remove-affine" in step.chart.lit
    click(qtbot, page.computed)
    assert window.document.study == before
    click(qtbot, page.loaded)
    assert window.document.study == loaded


@pytest.mark.slow
def test_a_custom_problem_built_by_clicking_finds_the_highest_absorption(
    qtbot, window, monkeypatch, tmp_path
):
    step = window.problem_step
    choose_kind(qtbot, window, "max-absorption")
    use_copper(qtbot, window)
    set_option(qtbot, window, "conserve", "real-power")
    expected = solved(qtbot, window).bound
    choose_kind(qtbot, window, "custom")
    set_terms(qtbot, option_field(qtbot, window, "objective"), Rmat=0.5)
    constraints = option_field(qtbot, window, "constraints")
    first = constraints.entries[0].field
    set_terms(qtbot, first, X=1)
    assert "bounded" in step.notice.text() and marked(step) == ["constraints"]
    set_terms(qtbot, first, R=1, V=-1)
    fill(qtbot, first.rest["constant"], 0)
    assert solved(qtbot, window).bound == pytest.approx(expected, rel=1e-5)

    np.savez(tmp_path / "own.npz", mine=np.eye(285))
    add_files(qtbot, monkeypatch, option_field(qtbot, window, "files"), tmp_path / "own.npz")
    click(qtbot, option_field(qtbot, window, "constraints").add)
    second = constraints.entries[1].field
    set_terms(qtbot, second, mine=1)
    fill(qtbot, second.rest["constant"], -1e-9)
    fill(qtbot, second.rest["relation"], "<=")
    point = solved(qtbot, window)
    assert np.linalg.norm(point.current) ** 2 == pytest.approx(1e-9, rel=1e-4)
    assert point.bound < expected


@pytest.mark.slow
def test_a_feed_takes_the_place_of_the_plane_wave(qtbot, window):
    choose_kind(qtbot, window, "simulate")
    feeds = open_page(qtbot, window, "operators").feeds.fields["feeds"]
    click(qtbot, feeds.add)
    click(qtbot, feeds.add)
    assert list(arrows(window.problem_step)) == ["feed 1", "feed 2"]
    assert solved(qtbot, window).metrics["resistance"] > 0
    open_page(qtbot, window, "operators")
    type_in(qtbot, feeds.entries[1].field, "start", "7 mm", part=2)
    assert window.problem_step.notice.text().startswith("Feed 2: this feed lies on no mesh edges")


def test_a_kind_that_the_wizard_has_never_seen_gets_its_form(qtbot, window, monkeypatch):
    @dataclass(frozen=True)
    class NewOptions(ProblemOptions):
        objective: Annotated[
            str, Option("objective", Choice({"a": "A", "b": "B"}), "Goal", "", "a")
        ]
        rounds: Annotated[int, Option("rounds", Count(), "Rounds", "How long.", 3)]

    kind = replace(KINDS["simulate"], name="new", options_type=NewOptions)
    monkeypatch.setitem(KINDS, "new", kind)
    document = Document(window.document.study)
    step = ProblemStep(document)
    qtbot.addWidget(step)
    qtbot.keyClick(step.kinds, Qt.Key.Key_End)
    fill(qtbot, step.goal.options.fields["rounds"], 7)
    assert document.study.problem.options == NewOptions("a", 7)


def test_the_chart_and_the_formulas_follow_the_palette(qtbot):
    chart, formula = FlowChart(), Formula(r"\mathbf{Z}")
    chart.show_route(("centre", "general", "undo"))
    assert ("affine?", "centre") in chart.lit_arrows and "one?" not in chart.lit
    palette = QPalette(QColor("#202020"))
    palette.setColor(QPalette.ColorRole.WindowText, QColor("#00ff00"))
    for widget in (chart, formula):
        qtbot.addWidget(widget)
        widget.setPalette(palette)
        pixels = np.array(widget.grab().toImage().constBits()).reshape(-1, 4).astype(int)
        assert (pixels[:, 1] - pixels[:, 2] > 200).any()


def test_options_that_have_no_effect_are_hidden_unless_they_are_set(qtbot, window):
    choose_kind(qtbot, window, "optimize-shape")
    assert not option_field(qtbot, window, "q_weight").isVisible()
    set_option(qtbot, window, "objective", "mix")
    set_option(qtbot, window, "q_weight", "2")
    assert option_field(qtbot, window, "gain_weight").isVisible()
    set_option(qtbot, window, "objective", "q")
    assert option_field(qtbot, window, "q_weight").isVisible()
    assert not option_field(qtbot, window, "gain_weight").isVisible()
