"""A result opens with a few lines that apply to it, and its details hold all the rest."""

import pickle
from dataclasses import replace

import pytest

from funbo_engine import Point, load_project, load_study, run, save_project, save_study
from funbo_engine.cli import main
from funbo_engine.notes import UNKNOWN, Rank, caution, remark, serious
from funbo_engine.package_data import examples
from funbo_engine.presentation.summary import band_name, summarize
from funbo_engine.study.points import Design, DesignPoint
from funbo_engine.study.postprocess.assumptions import assumptions, board_notes
from funbo_engine.study.variation.case_values import cases_of
from tests.small_results import LOSSY, STUDIES, small_view
from tests.studies import study

FED = {"feed": [{"from": [0, -0.025, 0], "to": [0, 0.025, 0]}], "frequency": {"hz": [4e8, 5e8]}}
NOTES = (
    remark("background", "This is background."),
    caution("limited", "This limits the use."),
    serious("doubtful", "This may be wrong."),
)


def with_notes(result, *notes_of_points):
    pairs = zip(result.points, notes_of_points, strict=True)
    return replace(result, points=tuple(replace(p, warnings=notes) for p, notes in pairs))


@pytest.mark.parametrize("name", STUDIES)
def test_every_kind_opens_briefly_and_loses_no_fact(name):
    result = small_view(name).run
    summary, everything = summarize(result), result.to_text(details=True)
    assert len(summary.key_numbers) <= 3 and len(summary.next_steps) <= 3
    assert len(summary.headline.split()) <= 20 and ". " not in summary.assumptions
    assert result.to_text() == repr(result) and summary.headline in result.to_text()
    assert assumptions(result.study) in everything
    for point in result.all_points:
        assert all(text in everything for text in (point.message, *point.warnings))
    notes = [note for case in cases_of(result) for note in case.warnings]
    notes += [note for point in result.all_points for note in point.warnings]
    assert UNKNOWN not in [note.code for note in notes]


def test_the_example_boards_verdict_takes_at_most_120_words():
    result = run(replace(load_study(examples()["sensor-board"]), tolerance=0.03))
    opening, everything = result.to_text(), result.to_text(details=True)
    assert len(opening.split()) <= 120
    assert "Not ruled out: this space may cover 2400 to 2483.5 MHz" in opening
    for fact in (*board_notes(result.study), "one dominant radiating resonance", "is proved"):
        assert fact in everything and fact not in opening
    assert band_name(result) == "2400 to 2483.5 MHz"


def test_a_bound_on_q_leads_with_fanos_bandwidth():
    result = run(study("min-q"))
    q, reflection = result.points[0].bound, 10 ** (-10 / 20)
    band = 100 * 2 * reflection / (q * (1 - reflection**2))
    assert summarize(result).headline == (
        f"At most {band:.3g} % bandwidth (Q ≥ {q:.4g}) on this mesh"
    )
    assert summarize(result, return_loss=6).headline != summarize(result).headline


def test_a_sweep_is_about_its_band_whichever_point_is_chosen():
    result = small_view("simulation").run
    (band,) = result.to_dict()["matched_bands"]
    edges = f"from {band['low'] / 1e6:.1f} MHz to {band['high'] / 1e6:.1f} MHz"
    (headline,) = {summarize(result, index=index).headline for index in (None, 0, 7)}
    assert headline.startswith(f"Matched to 50 Ω {edges}")
    assert band_name(result) == "250 to 350 MHz"


def test_a_sweep_of_bounds_claims_only_what_holds_at_every_frequency():
    result = run(study("min-q", ka=[0.3, 0.5, 0.4]))
    lowest = min(point.bound for point in result.points)
    assert f"(Q ≥ {lowest:.4g}) at any of 3 frequencies from" in summarize(result).headline


def test_no_margin_is_quoted_where_its_model_fails():
    result = run(
        study("specification", [LOSSY], band=[9e8, 9.05e8], return_loss=10, efficiency=0.5)
    )
    assert result.points[0].verdict_reason == "outside-model"
    figures = DesignPoint(hz=result.points[0].hz, metrics={"q": 4.0, "efficiency": 0.9})
    result = replace(result, designs=(Design(name="Mine", points=(figures,)),))
    assert "margin" not in result.to_text().lower() and "no firm limit" in result.to_text()
    assert "Mine: From its loaded Q of 3.6" in result.to_text(details=True)


def test_warnings_come_by_rank_and_remarks_wait_in_the_details():
    result = with_notes(small_view("bound").run, NOTES)
    assert summarize(result).warnings == [NOTES[2], NOTES[1]]
    assert NOTES[0] not in result.to_text() and NOTES[0] in result.to_text(details=True)


def test_a_warning_names_its_frequencies_unless_it_applies_to_all():
    result = with_notes(run(study("simulate", top=FED)), NOTES[1:], NOTES[1:2])
    assert summarize(result).warnings == [f"At 400 MHz: {NOTES[2]}", NOTES[1]]


def test_a_warning_is_a_string_that_keeps_its_code_and_rank(tmp_path):
    result = with_notes(small_view("bound").run, (*NOTES, "A user's own words."))
    save_project(tmp_path / "p.funbo", result.study, [result])
    loaded = load_project(tmp_path / "p.funbo").runs[0].points[0].warnings
    expected = [*((note.code, note.rank) for note in NOTES), (UNKNOWN, Rank.CAUTION)]
    for notes in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert [(note.code, note.rank) for note in notes] == expected
        assert notes[0] == "This is background." and isinstance(notes[0], str)
    assert {type(text) for text in result.to_dict()["points"][0]["warnings"]} == {str}


@pytest.mark.parametrize("name", ["specification", "front", "ground"])
def test_every_step_that_changes_the_study_gives_another_valid_one(name, tmp_path):
    asked = (result := small_view(name).run).study
    changed = [step.change(asked) for step in summarize(result).next_steps if step.change]
    assert changed and asked not in changed
    for each in changed:
        save_study(each, tmp_path / "next.toml")
        assert load_study(tmp_path / "next.toml").problem == each.problem


def test_the_command_line_prints_the_details_on_request(tmp_path, capsys):
    save_study(asked := study("min-q"), tmp_path / "s.toml")
    result = run(asked)
    assert main(["run", str(tmp_path / "s.toml")]) == 0
    assert capsys.readouterr().out == f"{result.to_text()}\n\nAdd --details to see the rest.\n"
    assert main(["run", str(tmp_path / "s.toml"), "--details"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith(result.to_text()) and "Chu's limit" in printed


def test_a_point_still_takes_and_gives_its_released_attributes():
    front = small_view("front").point.front
    point = Point(hz=1e9, ka=0.5, status="optimal", front=front, layout=None, band=None)
    assert point.front == front and (point.layout, point.band, point.trade_off) == (None, None, ())
    assert replace(point, front=front[:1]).front == front[:1]
    assert replace(point, hz=2e9).front == front and replace(point, front=()).front == ()
