from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from funbo_engine import run
from funbo_engine.errors import Cancelled
from funbo_engine.monitor import SILENT
from funbo_engine.problems.scattering import local_power
from funbo_engine.qcqp.solvers import bilinear, low_rank_newton
from funbo_engine.qcqp.solvers.bilinear import Bilinear, as_multipliers
from funbo_engine.study.execution.prepare import prepare
from tests.studies import WAVE, plate, point, study

LIT = {"plane_wave": WAVE}
LOCAL = {"conserve": "local-power"}
POWERS = {"absorption": "absorbed_power", "scattering": "scattered_power"}
OVER_GROUND = [
    plate(size=[0.05, 0.05], pixels=[3, 3], center=[0, 0, 0.01], surface_impedance=1),
    plate(size=[0.1, 0.1], pixels=[4, 4], role="uncontrollable"),
]


@pytest.mark.parametrize("seed", range(4))
def test_the_local_bound_lies_between_every_design_and_the_global_bound(seed):
    random = np.random.default_rng(seed)
    impedance = complex(10 ** random.uniform(-1, 2.5), random.uniform(-20, 20))
    top = LIT | {"frequency": {"hz": random.uniform(3e8, 1.5e9)}}
    fixed = random.random((3, 5)) < 0.2 * (seed % 2)

    def drawn(metal):
        rows = ["".join(row) for row in np.where(fixed, "U", np.where(metal, "C", "."))]
        shape = {"shape": "pixels", "size": [0.1, 0.06], "rows": rows}
        return [shape | {"surface_impedance": str(impedance)}]

    designs = [
        point("simulate", drawn(random.random((3, 5)) < share), top=top).metrics
        for share in np.linspace(0.5, 1, 6)
    ]
    for process, key in POWERS.items():
        overall = point(f"max-{process}", drawn(True), top=top)
        local = point(f"max-{process}", drawn(True), top=top, **LOCAL)
        assert max(local.achieved, *(d[key] for d in designs)) <= local.bound < overall.bound
        assert (local.status == "optimal") == (local.achieved > local.bound * (1 - 1e-6))


def test_every_way_to_cut_a_tiny_mesh_obeys_the_bound_and_its_multipliers_prove_it():
    tiny = study("max-scattering", [plate(pixels=[2, 1], surface_impedance=5)], 1.5, LIT, **LOCAL)
    found, operators = run(tiny).points[0], prepare(tiny).operators(0)[0]
    z, v, s = operators.impedance(), operators.excitation, operators.radiation_factor
    powers = [
        np.linalg.norm(s[:, kept] @ np.linalg.solve(z[np.ix_(kept, kept)], v[kept])) ** 2 / 2
        for kept in map(np.array, product([False, True], repeat=len(v)))
    ]
    assert max(powers) <= found.bound
    assert np.isclose(powers, found.achieved, rtol=1e-9, atol=0).any()

    real, reactive = np.reshape(list(found.proof.multipliers.values()), (2, -1))
    d = 1j * reactive - real
    hessian = (d[:, None] * z + (d[:, None] * z).conj().T - s.T @ s) / 2
    whitened = np.linalg.solve(np.linalg.cholesky(hessian), d * v / 2)
    assert np.linalg.norm(whitened) ** 2 == pytest.approx(found.bound, rel=1e-8)


def test_on_a_very_resistive_sheet_a_design_reaches_the_bound():
    sheet = [plate(surface_impedance=1000)]
    found = point("max-absorption", sheet, 1.0, LIT, **LOCAL)
    assert found.status == "optimal"
    whole = point("simulate", sheet, 1.0, LIT).metrics["absorbed_power"]
    assert whole <= found.achieved <= found.bound
    assert found.achieved == pytest.approx(found.bound, rel=1e-6)


def test_clusters_lie_between_local_and_global_and_are_announced(monkeypatch):
    problem = ("max-scattering", [plate(surface_impedance=1)], 1.0, LIT)
    local, overall = point(*problem, **LOCAL), point(*problem)
    monkeypatch.setattr(local_power, "MOST_SEPARATE", 50)
    monkeypatch.setattr(local_power, "CLUSTERS", 16)
    clustered = point(*problem, **LOCAL)
    assert local.bound < clustered.bound < overall.bound
    assert "16 clusters" in clustered.warnings[0]
    assert not any("clusters" in warning for warning in local.warnings)


def test_a_null_tightens_the_bound_and_the_current_meets_it():
    problem = ("max-scattering", [plate(surface_impedance=1)], 1.0, LIT)
    free, nulled = point(*problem, **LOCAL), point(*problem, nulls=[[0, 1, 1]], **LOCAL)
    assert nulled.bound < min(free.bound, point(*problem, nulls=[[0, 1, 1]]).bound)
    rows = prepare(study(*problem)).operators(0)[0].far_field((0, 1, 1))
    assert np.linalg.norm(rows @ nulled.current) <= 1e-5 * np.linalg.norm(rows @ free.current)


def test_a_null_that_the_whole_sheet_makes_stays_feasible():
    problem = ([plate(surface_impedance=1000)], 1.0, LIT)
    found = point("max-absorption", *problem, nulls=[[1, 0, 0]], **LOCAL)
    whole = point("simulate", *problem).metrics["absorbed_power"]
    assert whole <= found.achieved <= found.bound
    assert found.residuals["nulls"] < 1e-6
    assert found.proof.history[-1][1] == pytest.approx(found.bound, rel=1e-6)


@pytest.mark.parametrize("kind", ["max-absorption", "min-scattering"])
def test_local_conservation_can_rule_out_a_null_that_global_conservation_allows(kind):
    problem = (kind, OVER_GROUND, 2.385, LIT)
    assert point(*problem, nulls=[[0, 0, 1]]).bound is not None
    found = point(*problem, nulls=[[0, 0, 1]], **LOCAL)
    assert (found.status, found.bound) == ("infeasible", None)


def test_without_a_design_that_makes_the_null_nothing_is_called_achieved():
    problem = ("max-absorption", OVER_GROUND, 2.6, LIT)
    found = point(*problem, nulls=[[0, 0, 1]], **LOCAL)
    assert (found.status, found.achieved, found.current) == ("bound-only", None, None)
    assert 0 < found.bound < point(*problem, nulls=[[0, 0, 1]]).bound


def test_a_cloaking_floor_rises_but_stays_under_the_designs():
    problem = ("min-scattering", OVER_GROUND, 2.0, LIT)
    found = point(*problem, **LOCAL)
    whole = point("simulate", *problem[1:]).metrics["scattered_power"]
    assert point(*problem).bound < found.bound <= found.achieved <= whole * (1 + 1e-9)


@pytest.mark.parametrize(
    ("kind", "regions", "ka", "options"),
    [
        ("max-scattering", [plate(pixels=[6, 3], surface_impedance="0.5+0.5j")], 1.0, {}),
        ("max-absorption", [plate(pixels=[6, 3], surface_impedance=0.01)], 2.0, {}),
        ("max-extinction", [plate(pixels=[6, 3], surface_impedance=1)], 1, {"nulls": [[0, 1, 1]]}),
        ("min-scattering", OVER_GROUND, 2.0, {}),
    ],
)
def test_the_quick_method_reaches_the_plain_barrier_in_far_fewer_steps(
    kind, regions, ka, options, monkeypatch
):
    quick = point(kind, regions, ka, LIT, **LOCAL, **options)
    monkeypatch.setattr(low_rank_newton, "_MOST_STEPS", 2)  # It then gives up.
    plain = point(kind, regions, ka, LIT, **LOCAL, **options)
    assert quick.bound == pytest.approx(plain.bound, rel=1e-7)
    assert len(quick.proof.history) < len(plain.proof.history) / 2
    assert not any("stopped early" in warning for warning in quick.warnings + plain.warnings)


@pytest.mark.parametrize("groups", [range(7), [2, 0, 1, 1, 3, 0, 2]])
def test_the_derivatives_of_the_barrier_match_finite_differences(groups, monkeypatch):
    monkeypatch.setattr(bilinear, "_ROWS_IN_CACHE", 3)
    noise = np.random.default_rng(0).standard_normal((3, 8, 16)).view(complex) / 20
    left, right = np.eye(7, 8) + noise[:2, :7]
    problem = Bilinear(noise[2] + noise[2].conj().T, csr_array(left), right, np.array(groups))
    weight, centre = 0.3, np.tile([2.0, 0.1], problem.count)

    def merit(variables):
        found = problem.at(as_multipliers(variables))
        return found.value + weight * found.factor.log_determinant

    here, steps = problem.at(as_multipliers(centre)), 2e-4 * np.eye(len(centre))
    hessian, inward = problem.curvature(here.factor.inverse(), here.x[:, None], weight, SILENT)
    gradient = problem.slopes(here.x[:, None]).real.ravel() + weight * inward

    def slopes(place):
        return np.array([merit(place + step) - merit(place - step) for step in steps]) / 4e-4

    curvatures = np.array([slopes(centre - step) - slopes(centre + step) for step in steps]) / 4e-4
    assert gradient == pytest.approx(slopes(centre), abs=1e-7)
    assert np.triu(hessian) == pytest.approx(np.triu(curvatures), abs=1e-7)


def test_the_search_can_be_cancelled():
    messages = []
    with pytest.raises(Cancelled):
        run(
            study("max-extinction", [plate(surface_impedance=1)], 1.0, LIT, **LOCAL),
            lambda progress: messages.append(progress.message),
            lambda: messages.count("Conserving power locally") == 2,
        )
