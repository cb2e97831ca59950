"""What is said, derived and written for a study with a tolerance."""

import csv
import json
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from pypdf import PdfReader

from funbo_engine import Limit, run, save_project, save_study
from funbo_engine.cli import main, running
from funbo_engine.export.figures import figure_of
from funbo_engine.export.folder import write_folder
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.plots.catalogue import MESH_ERROR, SWEEP
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.view import View
from funbo_engine.problems.bandwidth import widest_band
from funbo_engine.study.design.comparing import beats, ratio, verdict
from funbo_engine.study.design.loading import design_from_result
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.postprocess.metric_values import metric_estimate
from funbo_engine.study.result import Design, DesignPoint
from funbo_engine.units import format_estimate
from tests.studies import WAVE, plate, study
from tests.summaries import answer_line, explanation, full_text, mesh_caveat

PLATE_LIMIT = 36.02
ROUGH = {"tolerance": 0.05}
FIRST_MESH = {"tolerance": 0.01, "max_unknowns": 50}
FEED = {"feed": [{"from": [0, -0.001, 0], "to": [0, 0.001, 0]}]}
STRIP = plate(size=[0.1, 0.002], surface_impedance=0.01)
ESTIMATE = r"(-?[\d.]+) ± ([\d.]+)"


def covers(text, expected):
    value, error = map(float, re.search(ESTIMATE, text).groups())
    return abs(value - expected) <= error


@pytest.fixture(scope="module")
def bound():
    return run(study("min-q", top=ROUGH, self_resonant=True))


@pytest.fixture(scope="module")
def dipole():
    return run(study("simulate", [STRIP], top=ROUGH | FEED))


@pytest.mark.parametrize(
    ("value", "error", "unit", "text"),
    [
        (36.0213, 0.071, "", "36.02 ± 0.08"),
        (36.0213, 0.12, "", "36.02 ± 0.13"),
        (634.3, 5.2, "", "634 ± 6"),
        (1794370.0, 5400.0, "", "1794000 ± 6000"),
        (3.90208e-7, 1.6e-9, "", "(3.902 ± 0.017)e-07"),
        (2.28114e-5, 5e-8, "W", "22.81 ± 0.06 µW"),
    ],
)
def test_an_estimate_has_only_the_digits_that_its_error_supports(value, error, unit, text):
    assert format_estimate(value, error, unit) == text


def test_the_interval_that_is_shown_contains_the_one_that_was_estimated():
    random = np.random.default_rng(0)
    for value, share in 10 ** random.uniform((-3, -5), (6, 0.3), (500, 2)):
        text = format_estimate(value, value * share)
        assert all(covers(text, value * (1 + side * share * 0.9999)) for side in (-1, 1)), text


def test_the_headline_and_what_follows_from_it_cover_the_true_limit(bound):
    (point,) = bound.points
    assert isinstance(point.limit, Limit)
    first, normalized = answer_line(bound, point).split(", ")
    assert covers(first, PLATE_LIMIT) and covers(normalized, PLATE_LIMIT / 8)
    bandwidth, chu = explanation(bound, point)
    assert covers(bandwidth, 100 * widest_band(PLATE_LIMIT, 10.0))
    assert covers(chu, PLATE_LIMIT / 10)
    proved, estimated, _ = re.split(r"(?<=\.) ", mesh_caveat(bound, point))
    assert f"{point.bound:.4g} is proved" in proved and f"{bound.unknowns:,}" in proved
    assert "not proved" in estimated


@pytest.mark.parametrize(
    ("kind", "key", "of_the_limit"),
    [
        ("min-dissipation", "efficiency", lambda limit: 1 / (1 + limit)),
        ("max-absorption", "absorption_cross_section", lambda limit: 2 * 376.7303 * limit),
    ],
)
def test_derived_metrics_follow_the_limit_and_not_the_mesh(kind, key, of_the_limit):
    top = {"plane_wave": WAVE} if kind == "max-absorption" else {}
    result = run(study(kind, [plate(surface_impedance=1)], top=top))
    value = 1.1 * result.points[0].bound
    limit = Limit(metric="any", value=value, error=0.001 * value, converged=True)
    found = metric_estimate(result, replace(result.points[0], limit=limit), key)
    assert found.value == pytest.approx(of_the_limit(value))
    assert found.error == pytest.approx(abs(of_the_limit(1.001 * value) - found.value), rel=0.01)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("min-q", {}),
        ("min-dissipation", {}),
        ("max-gain", {"direction": [0, 0, 1]}),
        ("max-gain-over-q", {"direction": [0, 0, 1]}),
        ("pareto", {"points": 3}),
    ],
)
def test_without_a_tolerance_every_statement_names_its_mesh(kind, options):
    result = run(study(kind, [plate(pixels=[4, 2], surface_impedance=1)], **options))
    (point,) = result.points
    said = [answer_line(result, point), mesh_caveat(result, point), *explanation(result, point)]
    assert all("this mesh" in sentence and "±" not in sentence for sentence in said)


def test_infeasibility_on_a_given_mesh_names_the_mesh_and_the_tolerance():
    fan = {"shape": "polygon", "points": [[0, 0], [1, 0], [1, 1], [0, 1]], "edge_length": 5}
    result = run(study("min-q", [fan], 0.1, direction=[0, 0, 1], directivity=2, nulls=[[0, 0, 1]]))
    (point,) = result.points
    assert point.status == "infeasible"
    assert "on this mesh" in answer_line(result, point) and "on this mesh" in point.message
    assert "tolerance" in mesh_caveat(result, point)


@pytest.mark.parametrize("kind", ["min-q", "pareto", "characteristic-modes"])
def test_an_answer_that_has_not_converged_says_so(kind):
    options = {"points": 3} if kind == "pareto" else {}
    result = run(study(kind, [plate(surface_impedance=1)], top=FIRST_MESH, **options))
    assert re.search(r"±.*\(not converged\)$", answer_line(result, result.points[0]))
    assert "has not converged to the tolerance of 1 %" in full_text(result)


def test_a_lossless_scatterer_absorbs_exactly_nothing():
    result = run(study("simulate", top=FIRST_MESH | {"plane_wave": WAVE}))
    assert answer_line(result, result.points[0]).startswith("Pa = 0 nW, ")


def test_a_simulation_states_its_gap_and_verifies(dipole):
    assert dipole.to_dict()["feed_widths"] == [pytest.approx(0.002)]
    assert "feed gap 0.002 m wide" in full_text(dipole)
    assert covers(
        answer_line(dipole, dipole.points[0]), dipole.points[0].limit.others["resistance"].value
    )
    (checked,) = verify_run(dipole)
    doubted = [(f.subject, f.outcome) for f in checked.findings if f.outcome != "holds"]
    assert doubted == [("the limit of the region", "unchecked")]


@pytest.mark.parametrize(
    ("errors", "close", "beaten"), [(0.5, 1, 0), (-0.5, 1, 0), (-2, 0, 1), (2, 0, 0)]
)
def test_a_design_is_measured_against_the_limit_and_its_error(bound, errors, close, beaten):
    (point,) = bound.points
    q = point.limit.value + errors * point.limit.error
    own = DesignPoint(hz=point.hz, metrics={"q": q, "efficiency": 1.0})
    design = Design(name="", points=(own,))
    assert ratio(design, bound, point) == pytest.approx(q / point.limit.value)
    assert ("within the error" in verdict(design, bound, point)) == close
    assert beats(design, bound, point) == beaten


def test_a_design_with_a_tolerance_uses_its_own_limit(bound, dipole):
    design, limit = design_from_result(dipole, bound, "Dipole"), dipole.points[0].limit
    assert design.points[0].metrics["q"] == limit.value != dipole.points[0].metrics["q"]
    assert design.points[0].metrics["error_q"] == pytest.approx(limit.error)
    assert not design.warnings


SHELL = {"shape": "sphere", "radius": 0.05}
DISC = {"shape": "disc", "radius": 0.05}
TUBE = {"shape": "cylinder", "radius": 0.03, "height": 0.08, "caps": False}
GROUND = plate(size=[0.2, 0.2], role="uncontrollable", surface_impedance=3)


@pytest.mark.parametrize(
    ("region", "design", "caveat"),
    [
        ([SHELL], [SHELL], ""),
        ([SHELL], [SHELL | {"rotation": [10, 20, 30]}], ""),
        ([DISC], [DISC | {"rotation": [0, 0, 7]}], ""),
        ([TUBE], [TUBE | {"height": 0.05, "rotation": [0, 0, 7]}], ""),
        ([GROUND, DISC], [GROUND, DISC | {"rotation": [0, 0, 7]}], ""),
        ([SHELL], [SHELL | {"radius": 0.04}], "not on the bound's region"),
        ([DISC], [DISC | {"radius": 0.055}], "not on the bound's region"),
        ([DISC], [DISC | {"center": [0, 0, 0.001]}], "not on the bound's region"),
    ],
)
def test_two_automatic_meshes_of_a_curved_shape_raise_only_true_caveats(region, design, caveat):
    def computed(kind, regions, most):
        top = {"plane_wave": WAVE, "tolerance": 0.01, "max_unknowns": most}
        return run(study(kind, [{"surface_impedance": 1} | part for part in regions], top=top))

    bound, simulated = computed("max-absorption", region, 50), computed("simulate", design, 400)
    found = design_from_result(simulated, bound, "Design").points[0].caveat
    assert caveat in found if caveat else not found


@pytest.mark.parametrize("objective", ["q", "gain", "mix"])
def test_a_shape_is_measured_against_the_limit_of_its_region(objective):
    region = [plate(pixels=[4, 2], surface_impedance=0.1)]
    top = {"tolerance": 0.2, "feed": [{"from": [0, 0, 0], "to": [0, 0.025, 0]}]}
    options = {"objective": objective, "direction": [0, 0, 1], "generations": 0, "population": 1}
    result = run(study("optimize-shape", region, top=top, **options))
    (point,) = result.points
    assert result.unknowns == 42 and result.structure.automatic is None
    power = -1 if objective == "gain" else 1
    assert 0.7 < (point.limit.value / point.bound) ** power < 0.999
    assert point.metrics["over_bound"] == pytest.approx(
        (point.achieved / point.limit.value) ** power
    )
    finished = point.layout.metal_metrics[point.limit.metric]
    assert f"{finished / point.limit.value:.3g} × the limit" in answer_line(result, point)
    assert all(f.outcome != "fails" for f in next(verify_run(result)).findings)
    if objective == "q":
        own = run(study("min-q", region, top={"tolerance": 0.2})).points[0].limit
        assert point.limit.value == pytest.approx(own.value, rel=1e-4)


def test_a_tolerance_that_cannot_apply_is_said_not_to(tmp_path):
    np.savez(tmp_path / "own.npz", A=np.eye(42))
    options = {
        "goal": "maximize",
        "files": [str(tmp_path / "own.npz")],
        "objective": {"quadratic": {"R0": 1}},
        "constraints": [{"quadratic": {"A": 1}, "constant": -1}],
    }
    (point,) = run(study("custom", [plate(pixels=[4, 2])], top=ROUGH, **options)).points
    assert point.limit is None and "tolerance does not apply" in point.warnings[0]


def test_thin_layers_do_not_take_the_colours_or_the_arrows(bound):
    for part in ("magnitude", "charge"):
        scene = current_scene(View(bound, part=part))
        areas, shares = scene.mesh.areas, np.abs(scene.values) / scene.top
        assert scene.saturated and areas[shares > 0.05].sum() > 0.4 * areas.sum()
    middles, _ = current_scene(View(bound, flow="arrows")).arrows
    assert np.mean(np.abs(middles[:, 1]) > 0.02) < 0.3


def test_the_plots_show_the_limit_and_its_error(bound):
    limit = bound.points[0].limit
    steps, level = figure_of(MESH_ERROR, View(bound)).axes[0].lines
    assert steps.get_xydata().tolist() == [[step.unknowns, step.value] for step in limit.steps]
    assert level.get_ydata()[0] == limit.value
    sweep = run(study("min-q", ka=[0.4, 0.5], top=FIRST_MESH))
    heights = figure_of(SWEEP, View(sweep)).axes[0].collections[1].get_paths()[0].vertices[:, 1]
    first, last = (point.limit for point in sweep.points)
    assert heights.max() == pytest.approx(first.value + first.error)
    assert heights.min() == pytest.approx(last.value - last.error)


@pytest.mark.slow
def test_every_file_holds_the_limit(dipole, tmp_path):
    write_folder(View(dipole), tmp_path, ["csv", "json", "npz", "mat", "vtu", "msh", "report"])
    limit = dipole.points[0].limit
    resistance = limit.others["resistance"]
    (row,) = csv.DictReader((tmp_path / "results.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["limit"]), row["limit_metric"]) == (limit.value, "q")
    assert float(row["limit_error_resistance (ohm)"]) == resistance.error
    data = json.loads((tmp_path / "results.json").read_text())
    assert data["points"][0]["limit"]["error"] == limit.error
    assert data["study"]["tolerance"] == 0.05
    for arrays in (np.load(tmp_path / "results.npz"), scipy.io.loadmat(tmp_path / "results.mat")):
        assert arrays["limit_resistance"].item() == resistance.value
        assert arrays["limit_step_unknowns"].ravel()[-1] == dipole.unknowns
    assert 'Name="limit_error"' in (tmp_path / "currents.vtu").read_text()
    assert import_file(tmp_path / "mesh.msh", "m").mesh.unknowns == dipole.unknowns
    first, second = (p.extract_text() for p in PdfReader(tmp_path / "report.pdf").pages[:2])
    assert format_estimate(resistance.value, resistance.error) in first
    assert format_estimate(limit.value, limit.error) in second


@pytest.fixture
def saved(tmp_path):
    save_study(study("min-q", self_resonant=True), tmp_path / "plate.toml")
    return str(tmp_path / "plate.toml")


@pytest.mark.parametrize("text", ["0.05", "5%", "5 %"])
def test_the_command_line_sets_the_tolerance(text, saved, bound, capsys):
    assert main(["run", saved, "--tolerance", text, "--json"]) == 0
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert point["limit"]["value"] == pytest.approx(bound.points[0].limit.value, rel=1e-6)


@pytest.mark.parametrize("text", ["0.5", "0", "nan", "fine", "50%"])
def test_a_bad_tolerance_is_refused_by_name(text, saved, capsys):
    assert main(["run", saved, "--tolerance", text]) == 2
    assert capsys.readouterr().err.startswith("--tolerance")


def test_the_tolerance_reaches_every_study_of_a_batch(saved, tmp_path, capsys):
    save_project(tmp_path / "plate.funbo", study("min-q"))
    flags = ["--tolerance", "1%", "--max-unknowns", "50", "--json"]
    assert main(["run", saved, str(tmp_path / "plate.funbo"), *flags]) == 0
    studies = json.loads(capsys.readouterr().out)["studies"]
    assert [each["points"][0]["limit"]["shortfall"] for each in studies] == ["effort"] * 2


def test_converge_lists_the_automatic_meshes(saved, bound, tmp_path, capsys):
    assert main(["converge", saved, "--tolerance", "5%", "--json", "--out", str(tmp_path)]) == 0
    found, limit = json.loads(capsys.readouterr().out), bound.points[0].limit
    assert [level["unknowns"] for level in found["levels"]] == [s.unknowns for s in limit.steps]
    assert abs(found["extrapolated"] - PLATE_LIMIT) < found["error_estimate"]
    assert (tmp_path / "mesh-error.pdf").exists()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_last_finished_mesh(number, saved, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(
        running, "tell", lambda line: "Mesh 2" in line and signal.raise_signal(number)
    )
    flags = ["--tolerance", "0.1%", "--out", str(tmp_path / "out"), "--formats", "json"]
    assert main(["run", saved, *flags]) == 128 + number
    assert "(not converged yet)" in capsys.readouterr().out
    (point,) = json.loads((tmp_path / "out" / "results.json").read_text())["points"]
    assert len(point["limit"]["steps"]) == 2
    assert (tmp_path / "out" / "INCOMPLETE.txt").exists()
