"""Every kind of study works over an infinite ground."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from funbo_engine import load_project, run, save_project, study_from_dict
from funbo_engine.export.figures import figure_of
from funbo_engine.export.meshes import write_structure
from funbo_engine.export.operators import write_operators
from funbo_engine.operators.assembly.frequency_interpolation import FrequencyInterpolant
from funbo_engine.plots.catalogue import CURRENT
from funbo_engine.plots.view import View
from funbo_engine.study.design.loading import design_from_result
from funbo_engine.study.drivers.mesh_convergence import converge
from funbo_engine.study.drivers.verification import verify_run
from tests.ground_studies import FOOT, SLANT, patch, point, study, wall
from tests.summaries import full_text

LIT, FED = {"plane_wave": SLANT}, {"feed": [{"from": [-7.5, 0, 0], "to": [7.5, 0, 0]}]}
POST = wall(role="uncontrollable", center=[0, 20, 15])
CUSTOM = {
    "goal": "maximize",
    "objective": {"linear": {"V": 1}},
    "constraints": [{"quadratic": {"R": 1}, "constant": -1}],
}
PROBLEMS = {
    "null": ("min-q", [wall(), POST], {}, {"nulls": [[1, 0, 0]], "modes": 2}),
    "horizon": ("max-gain-over-q", [wall()], {}, {"direction": [0, 1, 0]}),
    "front": ("pareto", [wall()], {}, {"points": 3}),
    "local power": ("max-scattering", [wall()], LIT, {"conserve": "local-power"}),
    "cloak": ("min-extinction", [wall(), POST], LIT, {}),
    "custom": ("custom", [wall()], LIT, CUSTOM),
    "simulate": ("simulate", [wall()], FED, {}),
    "shape": ("optimize-shape", [wall()], FED, {"population": 2, "generations": 1}),
    "tolerance": ("min-q", [wall()], {"tolerance": 0.1}, {}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stored_answer_is_verified(name, tmp_path):
    kind, regions, top, options = PROBLEMS[name]
    result = run(study(kind, regions, 0, top, **options))
    assert result.points[0].status in ("optimal", "bound-only", "simulated")
    save_project(tmp_path / "ground.funbo", result.study, [result])
    (stored,) = load_project(tmp_path / "ground.funbo").runs
    findings = [finding for checked in verify_run(stored) for finding in checked.findings]
    # The other shapes of a search and the coarser meshes are not stored.
    unchecked = ["unchecked"] * (name in ("shape", "tolerance"))
    assert findings and [f.outcome for f in findings if f.outcome != "holds"] == unchecked


def test_a_shape_is_cut_from_the_ground_except_at_its_feed():
    found = point("optimize-shape", [wall()], 0, FED, population=4, generations=3)
    metal = found.layout.metal
    assert metal.edge_lengths[metal.grounded_edges].sum() < 0.0151
    assert found.layout.metal_metrics["q"] == pytest.approx(found.metrics["q"], rel=0.5)


def test_a_sweep_is_interpolated_and_gives_what_separate_runs_give(monkeypatch):
    checks, matches = [], FrequencyInterpolant.matches
    monkeypatch.setattr(
        FrequencyInterpolant, "matches", lambda *given: checks.append(matches(*given)) or checks[-1]
    )
    band = {"frequency": {"ka": {"start": 0.4, "stop": 0.6, "count": 16}}}
    swept = run(study("min-q", [wall()], 0, band)).points[9]
    alone = point("min-q", [wall()], 0, {"frequency": {"ka": swept.ka}})
    assert checks == [True] and swept.bound == pytest.approx(alone.bound, rel=1e-6)


def test_the_limit_is_that_of_the_mirrored_region():
    # The best current for vertical polarization at the horizon has the symmetry of an image.
    top, aim = {"tolerance": 0.01}, {"direction": [0, 1, 0], "polarization": [0, 0, 1]}
    own = point("max-gain-over-q", [wall()], 0, top, **aim)
    whole = point("max-gain-over-q", [wall(height=60, lift=-30)], None, top, **aim)
    assert own.limit.converged and own.ka == pytest.approx(whole.ka)
    assert own.limit.value == pytest.approx(2 * whole.limit.value, rel=top["tolerance"])


def test_a_monopole_with_a_tolerance_is_half_a_dipole():
    top = {"tolerance": 0.02, "feed": [FOOT]}
    own = point("simulate", [wall(4, 120)], 0, top)
    whole = point("simulate", [wall(4, 240, lift=-120)], None, top)
    found, twice = (complex(p.metrics["resistance"], p.metrics["reactance"]) for p in (own, whole))
    assert own.limit.converged and abs(found - twice / 2) < 0.03 * abs(found)


def test_a_patch_close_over_the_plane_needs_no_higher_accuracy():
    normal, high = (point("min-q", [patch(0.05)], 0, {"accuracy": a}) for a in ("normal", "high"))
    assert normal.bound == pytest.approx(high.bound, rel=1e-3)


def test_halving_the_mesh_keeps_the_foot():
    levels = converge(study("min-q", [wall()]), 150).levels
    # 31 inner edges and 3 on the plane, then twice those and three inside each of 24 triangles.
    assert [level.unknowns for level in levels] == [34, 140]
    assert np.diff([level.bound for level in levels]) < 0


def test_exported_operators_give_the_same_bound_without_the_plane(tmp_path):
    result = run(study("min-q", [wall(lift=2)], 2))
    write_operators(result.study, 0, tmp_path / "wall.npz")
    data = {"operators": {"files": ["wall.npz"]}, "problem": {"kind": "min-q"}}
    again = run(study_from_dict(data, tmp_path))
    assert again.points[0].bound == pytest.approx(result.points[0].bound, rel=1e-5)
    assert np.load(tmp_path / "wall.npz")["basis_is_half"].sum() == 3
    write_structure(result.structure, result.study, tmp_path / "wall.msh")
    assert "ground plane lies at z = 2." in (tmp_path / "wall.msh").read_text("utf-8")


@pytest.mark.parametrize(("z", "differs"), [(0, False), (-1, True), (None, True)])
def test_a_design_in_other_surroundings_gets_a_caveat(z, differs):
    bound = run(study("min-q", [wall()]))
    design = run(
        study("simulate", [wall()], z, {"feed": [{"from": [-7.5, 0, 15], "to": [7.5, 0, 15]}]})
    )
    caveat = design_from_result(design, bound, "Design").points[0].caveat
    assert ("the bound assumes an infinite perfect ground" in caveat) == differs


@pytest.mark.parametrize(
    ("z", "words"), [(None, "free space"), (-2, "an infinite perfect ground at z = -2 mm")]
)
def test_results_and_figures_say_what_they_assume(z, words):
    result = run(study("min-q", [wall(material="copper", surface_impedance=0), POST], z))
    said = f"Assumes {words}, copper (58 MS/m), a surface of 0.1 Ω/sq and no dielectric."
    view = View(result)
    texts = full_text(result), CURRENT.caption(view), figure_of(CURRENT, view).get_suptitle()
    for text in (*texts, result.to_dict()["assumptions"]):
        assert said.rstrip(".") in " ".join(text.split())
    assert ("its image in the ground" in full_text(result)) == (z is not None)


def test_the_gap_at_a_foot_is_reported_as_it_was_driven():
    found = run(study("simulate", [wall(4, 120)], 0, {"tolerance": 0.2, "feed": [FOOT]}))
    assert found.feed_widths == pytest.approx([0.002])


def test_a_worker_computes_over_the_same_ground():
    sweep = study("min-q", [wall(lift=3)], 3, {"frequency": {"ka": [0.4, 0.5]}})
    with ThreadPoolExecutor(1) as executor:
        sent = run(sweep, executor=executor)
    here = [found.bound for found in run(sweep).points]
    assert [found.bound for found in sent.points] == pytest.approx(here, rel=1e-6)
