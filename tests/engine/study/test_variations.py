"""Sweeps of the geometry and the searches on them: their answers, projects and files."""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text

from funbo_engine import (
    Cancelled,
    InputError,
    Limit,
    load_project,
    run,
    save_project,
    save_study,
    study_from_dict,
)
from funbo_engine.cli import main
from funbo_engine.export.figures import figure_of
from funbo_engine.export.result_arrays import variation_arrays
from funbo_engine.plots.catalogue import CHARTS
from funbo_engine.plots.view import first_view
from funbo_engine.study.result import Case
from funbo_engine.study.variation.smallest import Search
from tests.studies import plate
from tests.summaries import full_text

Q = {"problem": {"kind": "min-q"}, "frequency": {"hz": [2e9, 2.4e9]}}
BAND = {"kind": "specification", "band": [2.4e9, 2.4835e9], "return_loss": 10, "efficiency": 0.7}


def tag(width=4.0, question=Q, **vary):
    strip = plate(size=[width, 12], center=[8 + width / 2, 0, 0], pixels=[2, 2], name="Strip")
    ground = plate(size=[16, 12], pixels=[3, 2], role="uncontrollable")
    data = {"unit": "mm", "region": [r | {"material": "copper"} for r in (strip, ground)]}
    varied = {"vary": {"region": "Strip", "parameter": "size.x", **vary}} if vary else {}
    return study_from_dict(data | question | varied)


@pytest.fixture(scope="module")
def sweep():
    return run(tag(values=[8, 2, 5]))


def bounds(result):
    return [point.bound for point in result.all_points]


def test_each_value_gives_what_its_own_study_gives(sweep):
    assert [case.value for case in sweep.variation.cases] == pytest.approx([2e-3, 5e-3, 8e-3])
    assert bounds(sweep) == pytest.approx([b for w in (2, 5, 8) for b in bounds(run(tag(w)))])
    assert not sweep.points and "best at 8 mm, at every" in sweep.variation.conclusion.notes[0]
    with ThreadPoolExecutor(2) as pool:
        assert bounds(run(sweep.study, executor=pool)) == pytest.approx(bounds(sweep))


def test_loss_grows_in_proportion_to_the_surface_resistance():
    data = {"region": [plate(pixels=[4, 2])], "frequency": {"ka": 0.5}}
    vary = {"parameter": "surface_resistance", "values": [0.01, 0.03]}
    result = run(study_from_dict(data | {"problem": {"kind": "min-dissipation"}, "vary": vary}))
    assert bounds(result)[1] == pytest.approx(3 * bounds(result)[0])
    assert result.variation.conclusion.value == 0.01


def test_a_cancel_keeps_the_finished_values(sweep, tmp_path):
    drafts = []
    with pytest.raises(Cancelled) as stopped:
        run(sweep.study, lambda p: drafts.append(p.result), lambda: any(drafts))
    kept = stopped.value.result
    assert bounds(kept) == pytest.approx(bounds(sweep)[:2])
    assert kept.variation.conclusion.shortfall == "This run has 1 of its 3 values."
    assert kept.to_dict()["variation"]["complete"] is False


def test_a_value_without_an_answer_does_not_stop_the_others():
    data = {"unit": "mm", "region": [plate(size=[20, 10], pixels=[4, 2], center=[0, 0, 9])]}
    data |= Q | {"ground_plane": {}, "vary": {"parameter": "center.z", "values": [-1, 9]}}
    result = run(study_from_dict(data))
    assert [point.code for point in result.all_points] == ["below-ground"] * 2 + [""] * 2
    with pytest.raises(InputError, match="below the ground"):
        run(study_from_dict(data | {"vary": {"parameter": "center.z", "values": [-1, -2]}}))


def test_a_varied_study_is_never_computed_as_a_plain_one(tmp_path, capsys):
    single = tag(question=Q | {"frequency": {"hz": 2e9}}, values=[2, 3])
    save_study(single, path := tmp_path / "tag.toml")
    for flags in ([], ["--tolerance", "0.1"]):
        assert main(["converge", str(path), *flags]) == 2
        assert "vary: gives the study many geometries" in capsys.readouterr().err


def test_a_project_keeps_every_case_and_verify_finds_a_swap(sweep, tmp_path, capsys):
    save_project(path := tmp_path / "tag.funbo", sweep.study, [sweep])
    (stored,) = load_project(path).runs
    assert stored.to_dict() == sweep.to_dict() and stored.study == sweep.study
    assert main(["verify", str(path)]) == 0 and "8 mm, 2.4 GHz" in capsys.readouterr().out
    first, second, third = sweep.variation.cases
    forged = replace(
        sweep.variation,
        cases=(replace(first, result=second.result), second, third),
        conclusion=replace(sweep.variation.conclusion, outcome="smallest", value=0.004),
    )
    save_project(path, sweep.study, [replace(sweep, variation=forged)])
    assert main(["verify", str(path)]) == 1
    assert capsys.readouterr().out.count("FAILS") == 2


def test_the_command_line_varies_a_plain_study_and_writes_every_value(sweep, tmp_path, capsys):
    save_study(tag(), path := tmp_path / "tag.toml")
    flags = ["--vary", "size.x", "--region", "strip", "--values", "2:0.8cm:3", "--json"]
    assert (
        main(["run", str(path), *flags, "--out", str(tmp_path), "--formats", "csv,npz,toml"]) == 0
    )
    cases = json.loads(capsys.readouterr().out)["variation"]["cases"]
    assert [p["bound"] for case in cases for p in case["points"]] == pytest.approx(bounds(sweep))
    arrays = np.load(tmp_path / "results.npz")
    assert arrays["bound"] == pytest.approx(np.reshape(bounds(sweep), (3, 2)))
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        *rows, last = csv.DictReader(file)
    assert [float(row["value (m)"]) for row in rows] == pytest.approx(np.repeat(arrays["value"], 2))
    assert last["row"] == "conclusion" and "[vary]" in (tmp_path / "study.toml").read_text()
    assert main(["run", str(path), "--values", "1,2"]) == 2
    assert "--vary: this key is missing" in capsys.readouterr().err


def test_a_region_name_stays_text_in_every_figure(sweep):
    strip, ground = sweep.study.regions
    named = replace(sweep.study, regions=(replace(strip, name=r"$\nosuch$"), ground))
    view = first_view(replace(sweep, study=named))
    plots = [plot for plot in CHARTS if plot.name in ("variation", "sweep")]
    for figure in (figure_of(plot, view) for plot in plots):
        figure.draw_without_rendering()
        assert any("nosuch$" in text.get_text() for text in figure.findobj(Text))


@pytest.fixture(scope="module")
def smallest():
    return run(tag(question={"problem": BAND}, values=[1, 9], find="smallest"))


def test_the_smallest_value_is_ruled_out_and_the_next_one_is_not(smallest):
    found = smallest.variation.conclusion
    least = 1e3 * found.value
    assert found.outcome == "smallest" and f"at least {least:.3g} mm on this mesh" in found.headline
    verdicts = [run(tag(w, {"problem": BAND})).points[0].verdict for w in (least, least + 0.01)]
    assert verdicts == ["impossible", "not-ruled-out"] and len(smallest.variation.cases) <= 8


@pytest.fixture
def search(smallest):
    """Search a made-up margin, whose crossing is known, with a relative error."""
    model = smallest.variation.cases[0].result

    def searched(margin, asked, error):
        def case(value):
            found, point = margin(value), model.points[0]
            limit = Limit(metric="margin", value=found, error=error * found, converged=True)
            point = replace(point, limit=limit, metrics={**point.metrics, "margin": found})
            return Case(value, replace(model, points=(point,)))

        cases = [case(value) for value in asked]
        while (value := (state := Search(cases, asked, 1.0)).next_value()) is not None:
            cases = sorted([*cases, case(value)], key=lambda case: case.value)
        return state.conclusion("it", "{:g}".format, "")

    return searched


@pytest.mark.parametrize(("error", "least"), [(0.3, 3), (0.03, 3.7), (0.003, 3.83), (0, 3.83)])
def test_the_least_value_has_only_the_digits_that_the_error_supports(search, error, least):
    found = search(lambda x: (x / 3.8371) ** 2, [1, 5, 9], error)
    assert found.value == least and found.headline == f"It must be at least {least}"


def test_the_least_value_never_passes_the_true_one(search):
    random = np.random.default_rng(0)
    for crossing, power, error in random.uniform([1.5, 0.5, 0], [80, 3, 0.05], (40, 3)):
        bias = 1 + error * random.uniform(-0.9, 0.9)
        found = search(lambda x: bias * (x / crossing) ** power, [1, 30, 100], error)  # noqa: B023
        assert 0.7 * crossing < found.value <= crossing


def test_a_range_without_a_crossing_and_a_margin_that_falls_are_told(search):
    assert search(lambda x: x, [2, 3], 0.01).outcome == "below-range"
    short = search(lambda x: x / 10, [2, 3], 0.01)
    assert (short.outcome, short.value) == ("none-allowed", None) and "larger" in short.notes[0]
    assert "vary something else" in search(lambda x: 1 / x, [2, 3], 0.01).notes[0]
    hump = search(lambda x: 2 * math.exp(-((x - 4) ** 2) / 4), [1, 4, 7], 0.01)
    assert hump.value == pytest.approx(4 - 2 * math.sqrt(math.log(2)), abs=0.03)
    assert "falls from 4 to 7" in hump.notes[2] and "7 is ruled out again" in hump.notes[3]


def test_where_no_value_has_the_efficiency_the_most_efficient_one_is_named():
    data = {"unit": "mm", "region": [plate(size=[4, 2], pixels=[4, 2], surface_impedance=1)]}
    data |= {"problem": BAND}
    vary = {"parameter": "size.x", "values": [3, 4, 5]}
    swept = run(study_from_dict(data | {"vary": vary}))
    assert bounds(swept) == [0, 0, 0]
    best = 100 / (1 + swept.all_points[-1].metrics["least_dissipation"])
    assert swept.variation.conclusion.headline.startswith(f"Best at 5 mm: Efficiency ≤ {best:.1f}")
    searched = run(study_from_dict(data | {"vary": vary | {"find": "smallest"}}))
    assert "closest at 5 mm. Try larger values." in searched.variation.conclusion.notes[0]


def test_a_margin_outside_the_model_is_no_ceiling():
    found = run(tag(question={"problem": BAND}, values=[2, 40])).variation.conclusion
    assert "roughly" in found.headline and "≤" not in found.headline
    assert any("no firm limit at 40 mm," in note for note in found.notes)


def fed(problem, top=None, **vary):
    data = {"unit": "mm", "region": [plate(size=[24, 12], pixels=[4, 2])], "problem": problem}
    data |= {"feed": [{"from": [0, -6, 0], "to": [0, 6, 0]}], "frequency": {"hz": 2.4e9}}
    return study_from_dict(data | {"vary": vary} | (top or {}))


def test_a_shape_search_that_is_cut_short_is_no_finished_value():
    problem = {"kind": "optimize-shape", "generations": 1, "population": 2}
    asked, told = fed(problem, parameter="size.x", values=[20, 24]), []
    with pytest.raises(Cancelled) as stopped:
        run(asked, lambda p: told.append(p.message), lambda: "At 24 mm: Searching" in str(told))
    kept = stopped.value.result
    assert kept.variation.conclusion.shortfall == "This run has 1 of its 2 values."
    assert variation_arrays(kept, 0)["layout_q"] == kept.all_points[0].quoted_metrics["q"]


def test_a_gap_that_changes_is_not_stated_as_one_width():
    text = full_text(run(fed({"kind": "simulate"}, parameter="feed.width", values=[1, 2])))
    assert "mm wide" not in text
    asked = fed({"kind": "simulate"}, {"tolerance": 0.2}, parameter="size.x", values=[20, 24])
    text = full_text(run(replace(asked, max_unknowns=200)))
    assert "mm wide" not in text and "Give the feed a width" in text


def test_an_easy_band_outside_the_model_leaves_no_doubt_about_the_hardest():
    data = {"unit": "mm", "region": [plate(size=[20, 60], pixels=[2, 6])]}
    data |= {"problem": BAND | {"band": ["ism-2400", "ism-433"], "efficiency": 0.5}}
    result = run(
        study_from_dict(
            data | {"vary": {"parameter": "size.x", "values": [20, 30], "find": "smallest"}}
        )
    )
    assert [p.verdict_reason for p in result.all_points[:2]] == ["outside-model", "within-limits"]
    assert "model" not in result.variation.conclusion.notes[0]
