"""Every path to a bound passes the verifier, and a result that was changed does not."""

import json
import re
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import funbo_engine
from funbo_engine import load_project, run, save_project, study_from_dict
from funbo_engine.cli import main
from funbo_engine.export.report import _proof
from funbo_engine.export.result_arrays import result_arrays
from funbo_engine.plots.view import View
from funbo_engine.problems import KINDS
from funbo_engine.problems.context import ProblemContext
from funbo_engine.qcqp import flow_chart
from funbo_engine.qcqp.definiteness.shared_factors import SharedFactors
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.io.references import unpacked_folder
from tests.studies import WAVE, plate, study

FORMAT_1 = Path(__file__).with_name("format-1.funbo")
LOSSY = [plate(pixels=[4, 2], surface_impedance=0.1)]
OVER_GROUND = [
    plate(size=[0.05, 0.05], pixels=[3, 3], center=[0, 0, 0.01], surface_impedance=1),
    plate(size=[0.1, 0.1], pixels=[4, 4], role="uncontrollable"),
]
OUTLINE = [[0, 0], [0.1, 0], [0.1, 0.01], [0, 0.01]]
STRIP = [{"shape": "polygon", "points": OUTLINE, "edge_length": 0.03, "surface_impedance": 0.1}]
LIT, FED = {"plane_wave": WAVE}, {"feed": [{"from": [0, 0, 0], "to": [0, 0.025, 0]}]}
UP, TUNED, LOCAL = {"direction": [0, 0, 1]}, {"self_resonant": True}, {"conserve": "local-power"}
BRIEF, HIGH = {"population": 2, "generations": 1}, {"accuracy": "high"}
CUSTOM = {
    "goal": "maximize",
    "objective": {"linear": {"V": 1}},
    "constraints": [{"quadratic": {"R": 1}, "constant": -1}],
}
SURFACE = {"objectives": ["q", "dissipation", "directivity"], "points": 4, "levels": 3}

BOUNDS = {
    "q": ("min-q", LOSSY, 0.5, {}, {"modes": 3}),
    "q with constraints": (
        *("min-q", OVER_GROUND, 0.8, {}),
        {"directivity": 3, "nulls": [[0, 1, 0]]} | UP | TUNED,
    ),
    "tiny q": ("min-q", [plate(pixels=[8, 4])], 0.001, {}, TUNED),
    "dissipation": ("min-dissipation", LOSSY, 0.5, {}, TUNED),
    "gain": ("max-gain", LOSSY, 0.5, {}, UP),
    "gain over q": ("max-gain-over-q", LOSSY, 0.5, {}, UP),
    "absorption": ("max-absorption", OVER_GROUND, 2.6, LIT, {"nulls": [[0, 0, 1]]}),
    "tiny scattering": ("max-scattering", LOSSY, 0.001, LIT, {}),
    "linear-one": ("max-extinction", LOSSY, 1.0, LIT, {"conserve": "real-power"}),
    "cloak": ("min-scattering", OVER_GROUND, 2.0, LIT, {}),
    "barrier": ("max-scattering", LOSSY, 1.0, LIT, LOCAL),
    "barrier over ground": ("min-extinction", OVER_GROUND, 2.0, LIT, LOCAL),
    "custom": ("custom", LOSSY, 0.5, LIT, CUSTOM),
    "shape": ("optimize-shape", LOSSY, 0.5, FED, BRIEF),
    "shape for a mix": (
        *("optimize-shape", LOSSY, 0.5, FED),
        {"objective": "mix", "gain_weight": 1} | UP | BRIEF,
    ),
}
FRONTS = {
    "curve": ("pareto", LOSSY, 0.5, {}, {"points": 12} | TUNED),
    "surface": ("pareto", LOSSY, 0.5, {}, {"direction": [1, 0, 0]} | SURFACE),
}
SIMULATED = {
    "fed": ("simulate", LOSSY, 1.0, FED, {"modes": 2}),
    "lit": ("simulate", OVER_GROUND, 1.0, LIT, UP),
    "modes": ("characteristic-modes", LOSSY, 0.5, {}, {"modes": 4}),
}
INFEASIBLE = {
    "no resonance": ("min-q", STRIP, 0.1, {}, TUNED),
    "no front": ("pareto", STRIP, 0.1, {}, TUNED),
    "no field": ("min-q", LOSSY, 0.5, {}, {"directivity": 2, "nulls": [[0, 0, 1]]} | UP),
    "no directivity": ("min-q", [plate(pixels=[1, 1])], 0.5, {}, {"directivity": 9} | UP),
    "no null": ("max-absorption", OVER_GROUND, 0.5, LIT, {"nulls": [[0, 0, 1]]}),
    "no local null": ("max-absorption", OVER_GROUND, 2.385, LIT, {"nulls": [[0, 0, 1]]} | LOCAL),
    "no local cloak": ("min-scattering", OVER_GROUND, 2.385, LIT, {"nulls": [[0, 0, 1]]} | LOCAL),
}
CASES = BOUNDS | FRONTS | SIMULATED | INFEASIBLE


def study_of(name, **top):
    kind, regions, ka, own, options = CASES[name]
    return study(kind, regions, ka, own | top, **options)


@cache
def computed(name):
    return run(study_of(name))


def findings(result):
    return [finding for checked in verify_run(result) for finding in checked.findings]


def changed(result, **changes):
    return replace(result, points=(replace(result.points[0], **changes),))


def failing(result, **changes):
    return {f.subject for f in findings(changed(result, **changes)) if f.outcome == "fails"}


def assert_holds(result):
    """Far more closely than the command asks, and with a proof for every bound."""
    found = [finding for finding in findings(result) if "other shapes" not in finding.subject]
    assert found and [f for f in found if f.outcome != "holds"] == []
    assert [f for f in found if (f.error or 0) > 1e-6 + f.rounding] == []
    bounds = sum(len(p.front) or p.status != "simulated" or bool(p.bound) for p in result.points)
    assert sum(finding.concerns_proof for finding in found) >= bounds


def bumped(current):
    """With its largest coefficient 1 % larger."""
    return current * (1 + 0.01 * (np.arange(len(current)) == np.abs(current).argmax()))


def test_every_kind_of_problem_has_a_check():
    assert [name for name, kind in KINDS.items() if kind.verify is None] == []


@pytest.mark.parametrize("name", CASES)
def test_what_is_computed_holds(name):
    result = computed(name)
    assert (result.points[0].status == "infeasible") == (name in INFEASIBLE)
    assert_holds(result)


@pytest.mark.parametrize("name", BOUNDS)
def test_a_bound_that_is_too_tight_by_a_thousandth_is_caught(name):
    result = computed(name)
    point, kind = result.points[0], KINDS[result.study.problem.kind]
    quantity = kind.quantity or kind.chosen_quantity(result.study.problem.options)
    step = 1.001 if quantity.lowest else 0.999
    assert "the bound" in failing(result, bound=point.bound * step)
    assert failing(result, bound=point.bound / step)
    assert "the bound" in failing(result, bound=np.nan)


@pytest.mark.parametrize("name", BOUNDS | SIMULATED)
def test_an_altered_current_is_caught(name):
    result = computed(name)
    current = result.points[0].current
    for other in (bumped(current), 1.001 * current, 0 * current, np.nan * current):
        assert failing(result, current=other)


def test_altered_figures_multipliers_modes_and_statuses_are_caught():
    result, local = computed("q"), computed("barrier")
    point = result.points[0]
    for key, value in point.metrics.items():
        wrong = 1.001 * value if key != "reactive_power" else value + 1
        assert failing(result, metrics={**point.metrics, key: wrong}), key
    for multipliers in ({"electric energy": -1e-3, "magnetic energy": -1e-3}, {"other": -1.0}):
        assert failing(result, proof=replace(point.proof, multipliers=multipliers)) == {"the bound"}
    mode = point.modes[1]
    for change in ({"eigenvalue": 1.001 * mode.eigenvalue}, {"current": bumped(mode.current)}):
        assert failing(result, modes=(replace(mode, **change),)) == {"mode 1"}
    assert failing(result, status="infeasible", bound=None)
    assert local.points[0].status == "bound-only"
    assert failing(local, status="optimal") == {"the gap"}


@pytest.mark.parametrize("name", ["no resonance", "no front", "no null", "no local null"])
def test_a_proof_of_infeasibility_does_not_pass_where_there_is_a_current(name):
    result = computed(name)
    hz = result.points[0].hz * (2.6 if "null" in name else 1.7) / result.points[0].ka
    assert failing(result, hz=hz) == {"the proof that no current meets the constraints"}


@pytest.mark.parametrize("name", FRONTS)
def test_each_point_of_a_front_is_checked(name):
    result = computed(name)
    first, point, *rest = result.points[0].front
    tight = replace(point, proof=replace(point.proof, bound=1.001 * point.proof.bound))
    assert "the bound of front point 2" in failing(result, front=(first, tight, *rest))
    for other in (
        replace(point, current=bumped(point.current)),
        replace(point, metrics={**point.metrics, "q": 1.001 * point.metrics["q"]}),
    ):
        assert "the figures of front point 2" in failing(result, front=(first, other, *rest))


def test_a_front_that_shared_factors_proved_holds(monkeypatch):
    proved, examine = [], SharedFactors.examine
    monkeypatch.setattr("funbo_engine.problems.pareto.sampling._SMALL", 0)
    monkeypatch.setattr(
        SharedFactors, "examine", lambda *a: proved.append(examine(*a)) or proved[-1]
    )
    result = run(study("pareto", [plate(surface_impedance=0.01)], points=12, **TUNED))
    assert sum(found is True for found in proved) >= 6
    assert_holds(result)


def test_a_front_with_a_straight_stretch_holds():
    shell = {"shape": "sphere", "radius": 1, "subdivisions": 0, "surface_impedance": 1}
    result = run(study("pareto", [shell], 0.3, points=8))
    assert any(point.proof.most_dissipation for point in result.points[0].front)
    assert_holds(result)


@pytest.mark.parametrize("kind", ["min-q", "min-dissipation"])
def test_a_sweep_that_vouches_for_its_matrices_holds(kind, monkeypatch):
    said, vouches = [], ProblemContext.is_known_positive_definite
    monkeypatch.setattr(
        ProblemContext,
        "is_known_positive_definite",
        lambda *a: said.append(vouches(*a)) or said[-1],
    )
    result = run(study(kind, LOSSY, np.linspace(0.4, 0.5, 14).tolist(), **TUNED))
    assert sum(said) >= 10
    assert_holds(result)


def test_thin_triangles_at_a_small_size_hold_and_leave_enough_digits():
    result = run(study("min-q", [plate(size=[0.1, 0.0002], pixels=[5, 4])], 0.01))
    assert_holds(result)
    assert "the bound" in failing(result, bound=1.001 * result.points[0].bound)


def test_the_stored_mesh_and_frequency_are_used_and_not_those_of_the_study():
    other = study("min-q", [plate(pixels=[7, 5], surface_impedance=0.1)], 0.9, modes=3)
    assert_holds(replace(computed("q"), study=other))


@pytest.mark.parametrize("name", ["q", "curve", "barrier", "shape", "no resonance"])
def test_high_accuracy_passes_a_true_answer(name):
    high, normal = run(study_of(name, **HIGH)).points[0], computed(name).points[0]
    assert high.status == normal.status and "verifier" not in " ".join(high.warnings)
    assert (high.bound or 0) == pytest.approx(normal.bound or 0, rel=1e-3)


def test_high_accuracy_withholds_a_bound_that_a_faulty_solver_claims(monkeypatch):
    honest = flow_chart._judged

    def faulty(*arguments):
        solution = honest(*arguments)
        return replace(solution, bound=0.999 * solution.bound)

    monkeypatch.setattr(flow_chart, "_judged", faulty)
    assert run(study_of("q")).points[0].bound is not None
    for name in ("q", "shape"):
        point = run(study_of(name, **HIGH)).points[0]
        assert (point.status, point.bound) == ("failed", None)
        assert "The verifier rejects" in point.message


def test_high_accuracy_does_not_call_a_wrong_current_optimal(monkeypatch):
    honest = flow_chart._judged

    def faulty(*arguments):
        solution = honest(*arguments)
        return replace(solution, x=1.001 * solution.x)

    monkeypatch.setattr(flow_chart, "_judged", faulty)
    point = run(study_of("linear-one", **HIGH)).points[0]
    assert point.status == "bound-only" and "could not confirm the current" in point.warnings[-1]


def test_a_bound_that_rounding_could_spoil_is_not_said_to_hold(monkeypatch):
    monkeypatch.setattr("funbo_engine.qcqp.verifier.ENTRY_ROUNDING", 1e-3)
    bound = findings(computed("q"))[0]
    assert (bound.subject, bound.outcome) == ("the bound", "unchecked")
    assert "rounding could hide" in run(study_of("q", **HIGH)).points[0].warnings[-1]


def test_the_report_gives_the_proof_of_each_point_of_a_front():
    result = computed("curve")
    text = " ".join(own.words for block in _proof(View(result), []) for own in block.words)
    for point in result.points[0].front:
        assert all(repr(n) in text for n in (point.proof.bound, *point.proof.multipliers.values()))


def test_only_one_module_says_optimal_or_bound_only():
    root, assigned = Path(funbo_engine.__file__).parent, r'(?<![=!])= ?"(optimal|bound-only)"'
    assert [p.name for p in root.rglob("*.py") if re.search(assigned, p.read_text("utf-8"))] == []


def test_the_multipliers_of_a_front_reach_the_json_the_arrays_and_a_project(tmp_path):
    result = computed("surface")
    front, data = result.points[0].front, json.loads(json.dumps(result.to_dict()))["points"][0]
    save_project(tmp_path / "a.funbo", result.study, [result])
    loaded, arrays = load_project(tmp_path / "a.funbo").runs[0], result_arrays(result, 0)
    assert data["front"] == [point.metrics for point in front] and data["multipliers"] == {}
    for number, point in enumerate(front):
        proof = point.proof
        assert data["front_proofs"][number] == vars(proof)
        assert loaded.points[0].front[number].proof == proof
        assert arrays["front_proof_bound"][0, number] == proof.bound
        row = zip(
            arrays["front_multiplier_name"], arrays["front_multiplier"][0, number], strict=True
        )
        assert {name: value for name, value in row if not np.isnan(value)} == proof.multipliers
        reached = proof.q_weight * point.metrics["q"]
        reached += proof.dissipation_weight * point.metrics["dissipation"]
        assert proof.bound == pytest.approx(reached, rel=1e-6)


def test_the_command_exits_with_1_only_if_something_fails(tmp_path, capsys):
    path, good = str(tmp_path / "a.funbo"), computed("q")
    save_project(path, good.study, [good, computed("curve")])
    assert main(["verify", path]) == 0
    assert "Failed: 0. Not checked: 0." in capsys.readouterr().out
    save_project(path, good.study, [good, changed(good, bound=1.001 * good.points[0].bound)])
    assert main(["verify", path]) == 1
    assert "FAILS: the bound. It is stated as" in capsys.readouterr().out.split("Run 2")[1]
    assert main(["verify", path, "--json"]) == 1
    checks = json.loads(capsys.readouterr().out)["runs"][1]["points"][0]["checks"]
    assert checks[0]["error"] == pytest.approx(1e-3, rel=0.01)
    save_project(path, good.study)
    assert main(["verify", path]) == 0 and "nothing was checked" in capsys.readouterr().out
    assert main(["verify", str(tmp_path / "missing.funbo")]) == 2


def test_the_command_says_what_an_older_project_gives_it_too_little_to_check(capsys):
    assert main(["verify", str(FORMAT_1)]) == 0
    _, outdated, supplied, front, sweep, _ = capsys.readouterr().out.split("Run ")
    assert "6 of 6 checks passed" in outdated and "4 of 4 checks passed" in supplied
    assert "No multipliers are stored for 40 of its 40 points" in front
    assert "Not checked: the bounds on finer meshes" in sweep and "no answer is stored" in sweep


def test_supplied_operators_are_checked_while_the_project_holds_them(tmp_path, capsys):
    for name, matrix in (("R0", [[2, 0], [0, 1]]), ("X0", np.eye(2)), ("omW", [[8, 0], [0, 6]])):
        np.savetxt(tmp_path / f"{name}.txt", matrix)
    operators = {"files": ["R0.txt", "X0.txt", "omW.txt"]}
    result = run(study_from_dict({"operators": operators, "problem": {"kind": "min-q"}}, tmp_path))
    assert_holds(result)
    assert "the bound" in failing(result, bound=1.001 * result.points[0].bound)
    np.savetxt(tmp_path / "R0.txt", [[20, 0], [0, 1]])
    save_project(tmp_path / "a.funbo", result.study, [result])
    shutil.rmtree(unpacked_folder(), ignore_errors=True)
    assert main(["verify", str(tmp_path / "a.funbo")]) == 0
    assert re.search("R0.txt has changed.*Nothing could be", capsys.readouterr().out, re.DOTALL)
