import numpy as np
import pytest

from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.pareto.sampling import FrontSampler
from funbo_engine.qcqp import solve
from funbo_engine.study.execution.prepare import prepare
from tests.counting import factorizations
from tests.studies import optimal, plate, point, study

LOSSY = [plate(surface_impedance=0.01)]
ALL = ["q", "dissipation", "directivity"]


def table(found, keys):
    return np.array([[p.metrics[key] for key in keys] for p in found.front])


@pytest.mark.parametrize("resonant", [True, False])
def test_the_front_joins_the_two_bounds_in_even_steps(resonant):
    costs = table(optimal("pareto", LOSSY, self_resonant=resonant), ALL[:2])
    ends = [
        optimal(kind, LOSSY, self_resonant=resonant).bound for kind in ("min-q", "min-dissipation")
    ]
    assert costs.min(axis=0) == pytest.approx(ends, rel=1e-6)
    steps = np.diff(costs, axis=0) / np.ptp(costs, axis=0)
    assert len(costs) == 40
    assert (steps * [1, -1] > 0).all()
    lengths = np.linalg.norm(steps, axis=1)
    assert lengths.max() < 1.7 * lengths.min()


@pytest.mark.parametrize("resonant", [True, False])
@pytest.mark.parametrize("direction", [[0, 0, 1], [1, 0, 0], [1, 2, 2]])
def test_the_surface_is_undominated_and_meets_the_single_bounds(direction, resonant):
    options = {"self_resonant": resonant, "direction": direction}
    found = optimal(
        "pareto", LOSSY, objectives=ALL, max_directivity=3, points=6, levels=5, **options
    )
    costs = table(found, ALL) * [1, 1, -1]
    assert (costs[:, None] <= costs).all(axis=2).sum() == len(costs)
    top = costs[np.isclose(costs[:, 2], -3)]
    assert top[:, 0].min() == pytest.approx(
        optimal("min-q", LOSSY, directivity=3, **options).bound, rel=1e-6
    )
    assert all(p.current.shape == (99,) for p in found.front)


def test_q_against_directivity_needs_no_loss():
    found = optimal("pareto", objectives=["q", "directivity"], direction=[1, 0, 0], points=8)
    assert (np.diff(table(found, ["q", "directivity"]), axis=0) > 0).all()


def test_a_partly_proved_front_reports_its_distance(monkeypatch):
    exact = table(optimal("pareto", LOSSY, self_resonant=True), ALL[:2])
    monkeypatch.setattr("funbo_engine.problems.pareto.kinds._PROOF_BUDGET", 0)
    monkeypatch.setattr("funbo_engine.problems.pareto.sampling._SMALL", 0)
    monkeypatch.setattr("funbo_engine.qcqp.solvers.parametric._ROUNDS", 0)
    found = point("pareto", LOSSY, self_resonant=True)
    assert found.status == "bound-only"
    assert f"{found.gap:.1e}" in found.warnings[0]
    assert np.abs(table(found, ALL[:2]) / exact - 1).max() < found.gap < 0.01


BENT = {"shape": "polygon", "points": [[0, 0], [0.1, 0], [0.07, 0.05], [0, 0.04]]}
GROUND = plate(pixels=[4, 2], center=[0, 0, -0.02], role="uncontrollable", surface_impedance=0.01)


@pytest.mark.parametrize("shared_proofs", [False, True])
@pytest.mark.parametrize(
    ("regions", "options", "level"),
    [
        (LOSSY, {"self_resonant": True}, None),
        (LOSSY, {"self_resonant": True, "direction": [0, 0, 1]}, 1.45),
        ([BENT | {"edge_length": 0.012, "conductivity": 1e7}], {"direction": [1, 0, 0]}, 2.9),
        ([*LOSSY, GROUND], {"self_resonant": True, "nulls": [[0, 1, 0]]}, None),
    ],
)
def test_every_point_is_what_a_solve_from_scratch_gives(
    regions, options, level, shared_proofs, monkeypatch
):
    if shared_proofs:
        monkeypatch.setattr("funbo_engine.problems.pareto.sampling._SMALL", 0)
    job = prepare(study("pareto", regions, **options))
    context = job.context(job.operators(0)[0])
    antenna = Antenna(context, job.study.problem.options)
    for sample in FrontSampler(antenna, prove_all=True).curve(level, 7):
        weights, limit = sample.line
        q, loss = weights
        plain = solve(antenna.ratio(context.radiation, q, loss * context.loss, level))
        assert limit == pytest.approx(-1 / plain.bound, rel=4e-7)
        assert limit <= -1 / plain.achieved
        assert weights @ sample.costs == pytest.approx(limit, rel=5e-7)


def test_a_few_factorizations_prove_every_point_of_a_larger_front(monkeypatch):
    sizes = factorizations(monkeypatch)
    found = optimal("pareto", [plate(pixels=[16, 8], surface_impedance=0.01)], self_resonant=True)
    assert len(found.front) == 40
    assert found.gap < 1e-7
    assert sizes.count(744) <= 6


def test_a_front_says_when_its_q_is_too_low_to_mean_bandwidth():
    shell = {"shape": "sphere", "radius": 1, "subdivisions": 0, "surface_impedance": 1}
    found = point("pareto", [shell], 1.5, points=2)
    assert any("no longer predicts" in warning for warning in found.warnings)
