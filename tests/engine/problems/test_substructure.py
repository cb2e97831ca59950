"""The quick ways to eliminate fixed parts, against the plain way on all the unknowns."""

from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import default_cache, run
from funbo_engine.operators.solids.assembly import SolidAssembler
from funbo_engine.problems import KINDS
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.execution.prepare import prepare
from tests.counting import assemblies, eliminations
from tests.dielectric_studies import ACROSS_THE_STRIP, WAVE, ball, board, strip, study_of
from tests.studies import plate, relative, study

COPPER, FIXED = {"material": "copper"}, {"role": "uncontrollable"}
GROUND = strip(size=[12, 12], pixels=[3, 3], center=[-8, 0, 0], **COPPER, **FIXED)
AREA = strip(size=[8, 12], pixels=[2, 3], center=[2, 0, 0], **COPPER)
TAG = [AREA, GROUND, board(material="fr-4")]
UP, LIT = {"direction": [0, 0, 1]}, {"plane_wave": WAVE}


def plainly(problem):
    """On all the unknowns, with the stored rows of Z and an LU factorization."""
    job = prepare(problem)
    context = job.context(replace(job.operators(0)[0], elimination_cache=None))
    return KINDS[problem.problem.kind].solve(context, problem.problem.options)


def assert_as_plainly(problem):
    found, expected = prepare(problem).point(0)[0], plainly(problem)
    assert found.status == expected.status != "failed"
    assert found.bound == (expected.bound and pytest.approx(expected.bound, rel=1e-6))
    # At resonance the reactive power is only rounding, and it is part of Q otherwise.
    metrics = [answer.metrics | {"reactive_power": 0} for answer in (found, expected)]
    assert metrics[0] == pytest.approx(metrics[1], rel=2e-3, abs=0)
    return found, expected


def pixels(first, last, **changes):
    row = "U" * first + "C" * (last - first) + "U" * (18 - last)
    return [{"shape": "pixels", "size": [0.09, 0.02], "rows": [row] * 4} | COPPER | changes]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("regions", "kind", "problem", "others"),
    [
        (TAG, "min-q", {}, {}),
        (TAG, "min-dissipation", {"self_resonant": True}, {}),
        (TAG, "max-gain", UP | {"nulls": [[1, 1, 1]]}, {}),
        (TAG, "max-absorption", {}, LIT),
        (TAG, "min-extinction", {}, LIT),
        ([AREA, board()], "min-q", {}, {"ground_plane": {"z": -2}}),
        ([*TAG, ball("9-1j", radius=3, center=[0, 0, 5], subdivisions=1)], "min-q", {}, {}),
        ([strip(), board(loss_tangent=0.01)], "simulate", {}, {"feed": [ACROSS_THE_STRIP]}),
        ([ball(4, subdivisions=1)], "simulate", {}, LIT),
    ],
)
def test_bound_charge_can_be_eliminated_first(regions, kind, problem, others):
    question = study_of(regions, kind, problem=problem, **others)
    found, expected = assert_as_plainly(question)
    turn = np.vdot(found.current, expected.current)
    assert relative(found.current * turn / abs(turn), expected.current) < 2e-3
    (checked,) = verify_run(run(question))
    assert {finding.outcome for finding in checked.findings} == {"holds"}


def test_the_currents_of_a_front_hold_their_bound_charge():
    (checked,) = verify_run(run(study_of(TAG, "pareto", problem={"points": 4})))
    assert "fails" not in {finding.outcome for finding in checked.findings}
    assert {len(p.current) for p in checked.point.front} == {
        prepare(study_of(TAG, "min-q")).unknowns
    }


@pytest.mark.parametrize("kind", ["min-q", "min-dissipation"])
def test_the_error_estimate_sees_the_same_adjoint_current_without_bound_charge(kind, monkeypatch):
    problem = study_of(TAG, kind, tolerance=0.05)
    found = prepare(problem).point(0)[0]
    monkeypatch.setattr("funbo_engine.study.execution.job.condenses", lambda study: False)
    expected = prepare(problem).point(0)[0]
    turn = np.vdot(found.current, expected.current)
    adjoints = found.error_weights.adjoint * turn / abs(turn), expected.error_weights.adjoint
    assert relative(*adjoints) < 1e-3
    assert found.volume_errors == pytest.approx(expected.volume_errors, rel=1e-3)


@pytest.mark.parametrize("kind", ["min-q", "max-scattering", "simulate"])
def test_current_may_pass_between_fixed_sheets_across_a_controllable_junction(kind):
    half = {"size": [0.05, 0.05], "pixels": [3, 3], "surface_impedance": "0.5+0.2j"}
    left, right = (plate(center=[x, 0, 0], **half, **FIXED) for x in (-0.025, 0.025))
    fin = plate(center=[0, 0, 0.025], rotation=[0, 90, 0], **half)
    problem = study(kind, [left, fin, right], top={} if kind == "min-q" else LIT)
    assert prepare(problem).operators(0)[0].junctions.bridges
    assert_as_plainly(problem)


def test_a_second_question_and_another_antenna_area_need_no_new_factorization(monkeypatch):
    made, sizes = assemblies(monkeypatch), eliminations(monkeypatch)
    run(study("min-q", pixels(15, 18)))
    problems = [study("min-dissipation", pixels(15, 18))]
    problems += [study("min-q", pixels(*ends)) for ends in ((16, 18), (14, 18), (0, 2), (15, 18))]
    problems += [study("max-absorption", pixels(14, 17), top=LIT)]
    for problem in problems:
        assert_as_plainly(problem)
    assert len(made) == len(sizes) == 1


def test_another_metal_or_permittivity_is_not_served_from_the_cache():
    for metal, permittivity in (("copper", 4), ("aluminium", 4), ("aluminium", 9)):
        regions = [AREA, GROUND | {"material": metal}, board(permittivity=permittivity)]
        problem = study_of(regions, "min-dissipation")
        found = run(problem).points[0].bound
        assert found == pytest.approx(run(problem, cache=type(default_cache)()).points[0].bound)


def test_a_sweep_eliminates_the_bound_charge_once(monkeypatch):
    default_cache.clear()
    sizes, hz = eliminations(monkeypatch), {"start": 2.3e9, "stop": 2.5e9, "count": 10}
    result = run(study_of(TAG, "min-q", {"hz": hz}))
    assert sizes.count(result.unknowns) == 1
    last = plainly(study_of(TAG, "min-q", {"hz": 2.5e9}))
    assert result.points[-1].bound == pytest.approx(last.bound, rel=1e-6)


def test_a_repeated_run_with_a_tolerance_assembles_none_of_its_meshes(monkeypatch):
    made, fill = [], SolidAssembler.fill_radiating
    monkeypatch.setattr(SolidAssembler, "fill_radiating", lambda *a: made.append(1) or fill(*a))
    default_cache.clear()
    top = {"tolerance": 0.001, "max_unknowns": 900}
    first, again = (run(study_of(TAG, "min-q", **top)).points[0].limit for _ in range(2))
    assert len(made) == len(first.steps) > 1
    assert again.value == pytest.approx(first.value, rel=1e-9)
