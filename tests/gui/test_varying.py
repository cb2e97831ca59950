"""Sweeping the geometry, and the map along a board's edge, with real clicks."""

from dataclasses import replace

import pytest

from funbo_engine import load_project, run, save_project
from funbo_engine.study.model import Vary
from tests.gui.actions import click_target, compute, on_fixed_mesh, open_plot, type_in
from tests.gui.wizard_actions import click, open_page, pick


def test_a_sweep_is_set_up_computed_and_looked_through(qtbot, window, tmp_path):
    page, results = open_page(qtbot, window, "vary"), window.results_step
    click(qtbot, page.modes.buttons["smallest"])
    assert "needs a specification" in window.problem_step.notice.text()
    click(qtbot, page.modes.buttons["sweep"])
    pick(qtbot, page.form.fields["parameter"].editors[0], "Size along y")
    type_in(qtbot, page.form, "values", "2 to 6 cm in 3 points")
    click(qtbot, page.hold)
    assert page.effects.text().startswith("3 values") and not page.hold.isVisible()
    compute(qtbot, window)
    assert results.summary.headline.text().startswith("Best at 60 mm: ")
    click_target(qtbot, open_plot(qtbot, window, "variation"), 0)
    assert results.summary.values.currentText() == "20 mm"
    assert results.shown.result.study.regions[0].options.size == pytest.approx((0.1, 0.02))
    assert not results.summary.stale.text()
    save_project(tmp_path / "a.funbo", window.document.study, window.document.runs)
    assert len(load_project(tmp_path / "a.funbo").runs[0].variation.cases) == 3


@pytest.mark.slow
def test_the_map_shows_the_best_place(qtbot, window):
    study = on_fixed_mesh("board-edge")
    coarse = [
        replace(region, options=region.options.with_values({"pixels": pixels}))
        for region, pixels in zip(study.regions, [(5, 5), (1, 1)], strict=True)
    ]
    window.document.reset(replace(study, regions=tuple(coarse), vary=None))
    page, results = open_page(qtbot, window, "vary"), window.results_step
    click(qtbot, page.modes.buttons["edge"])
    assert window.document.study.vary == study.vary
    type_in(qtbot, page.form, "places", "2")
    compute(qtbot, window)
    assert "Equally good" in results.summary.findings.text()  # The board is symmetric.
    click_target(qtbot, open_plot(qtbot, window, "edge-map"), 0)
    assert results.summary.values.currentText() == "8 mm (x = -32, y = -16)"


@pytest.mark.slow
def test_computing_again_keeps_an_earlier_sweep_that_has_more(qtbot, window):
    document = window.document
    study = replace(document.study, vary=Vary(parameter="size.y", values=(0.02, 0.04)))
    earlier = run(study)
    first, last = earlier.variation.cases
    further = replace(earlier.variation, cases=(first, last, replace(last, value=0.05)))
    richer = replace(earlier, variation=further)
    document.reset(study, runs=(richer, earlier))
    compute(qtbot, window)
    assert richer in document.runs and earlier not in document.runs
