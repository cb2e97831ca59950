"""The limit of a region against closed forms, and what a run says when it cannot reach it."""

import numpy as np
import pytest

from funbo_engine import Cancelled, run
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.study.drivers.adaptive.extrapolation import Sample, extrapolate_limit
from funbo_engine.study.drivers.verification import verify_run
from tests.random_studies import rectangle
from tests.studies import WAVE, optimal, plate, point, study
from tests.validate_limits import exact_cases, limit_of


def covers(limit, value, uncertainty=0.0):
    return abs(limit.value - value) <= limit.error + uncertainty


@pytest.mark.parametrize("case", exact_cases(), ids=lambda case: case.name)
def test_the_error_covers_the_closed_form(case):
    _, found = limit_of(case, 0.02)
    assert found.limit.converged and found.limit.error <= 0.02 * found.limit.value
    assert covers(found.limit, case.value)
    assert abs(found.limit.value - case.value) < abs(found.limit.steps[0].value - case.value) / 4


def test_the_plate_has_its_known_limit_and_a_proof_on_the_finest_mesh():
    result = run(study("min-q", top={"tolerance": 0.002}, self_resonant=True))
    (found,) = result.points
    assert found.status == "optimal" and not found.warnings
    assert covers(found.limit, 36.02, 0.011) and found.limit.value < found.bound
    assert found.limit.steps[-1].unknowns == result.unknowns == len(found.current)
    (checked,) = verify_run(result)
    assert [f.outcome for f in checked.findings if f.concerns_proof] == ["holds"]


def test_the_proof_holds_on_thin_layers_at_a_very_small_size():
    small, tiny = (optimal("min-q", ka=ka, top={"tolerance": 0.003}) for ka in (0.01, 0.001))
    assert tiny.limit.value == pytest.approx(1000 * small.limit.value, rel=0.003)


def test_a_patch_close_over_a_ground_has_its_known_limit():
    ground, patch = rectangle(0.06, 0.06, role="uncontrollable"), rectangle(0.03, 0.03)
    top = {"tolerance": 0.03, "frequency": {"hz": 1.5e9}}
    found = optimal("min-q", [ground, patch | {"center": [0, 0, 0.003]}], top=top)
    assert found.limit.converged and covers(found.limit, 634.3, 0.95)


def test_a_strip_is_self_resonant_although_its_own_mesh_holds_no_loop():
    strip = [{"shape": "polygon", "points": [[0, 0], [0.1, 0], [0.1, 0.002], [0, 0.002]]}]
    assert point("min-q", strip, self_resonant=True).status == "infeasible"
    found = optimal("min-q", strip, top={"tolerance": 0.01}, self_resonant=True)
    assert found.limit.value == pytest.approx(129, rel=0.01)


def test_infeasibility_is_confirmed_on_finer_meshes():
    sizes = set()
    beam = {"direction": [0, 0, 1], "nulls": [[0, 0, -1]], "directivity": 1}
    result = run(
        study("min-q", top={"tolerance": 0.01}, **beam),
        lambda progress: progress.result and sizes.add(progress.result.unknowns),
    )
    assert result.points[0].status == "infeasible" and result.points[0].limit is None
    assert len(sizes) == 3 and max(sizes) > 4 * min(sizes)
    assert "confirmed on 3 meshes" in result.points[0].message


def test_a_current_that_no_affordable_mesh_holds_is_still_within_the_error():
    """The least loss needs current across one arm of a narrow corner, which halves it."""
    corner = [[0, 0], [1, 0], [1, 0.005], [0.005, 0.005], [0.005, 1], [0, 1]]
    region = {"shape": "polygon", "points": corner, "surface_impedance": 1}
    found = optimal("min-dissipation", [region], 0.02, {"tolerance": 0.01, "max_unknowns": 600})
    exact = 6 * np.pi / (VACUUM_IMPEDANCE * (0.02 * np.sqrt(2)) ** 2 * 0.009975)
    assert found.bound > 1.8 * exact and covers(found.limit, exact)
    assert found.limit.converged and found.limit.error < 0.01 * exact


def test_an_effort_that_runs_out_names_its_key():
    result = run(study("min-q", top={"tolerance": 1e-4, "max_unknowns": 500}))
    assert 300 < result.unknowns <= 500 and result.points[0].limit.shortfall == "effort"
    assert (
        not result.points[0].limit.converged and "did not converge" in result.points[0].warnings[0]
    )
    assert "max_unknowns" in result.points[0].warnings[0]


def test_memory_that_runs_out_leaves_what_there_is(monkeypatch):
    monkeypatch.setattr("funbo_engine.study.parallel.executors.usable_bytes", lambda: 305e6)
    found = optimal("min-q", top={"tolerance": 1e-4})
    assert found.limit.shortfall == "memory" and covers(found.limit, 36.02, 0.011)


def test_a_cancelled_run_keeps_its_last_mesh_and_says_that_it_is_unfinished():
    shown = []
    with pytest.raises(Cancelled) as stop:
        run(
            study("min-q", top={"tolerance": 1e-3}),
            lambda progress: progress.result and shown.append(progress.result),
            lambda: len(shown) == 2,
        )
    assert shown[0].unknowns < shown[1].unknowns == stop.value.result.unknowns
    assert stop.value.result.points[0].limit.shortfall == "unfinished"


def test_a_sweep_has_one_mesh_and_a_limit_at_each_point():
    result = run(study("min-q", ka=[0.2, 0.5, 70], top={"tolerance": 0.01}))
    low, high, beyond = result.points
    assert len(low.current) == len(high.current) == result.unknowns
    assert low.limit.converged and covers(high.limit, 36.02, 0.011)
    assert beyond.status == "failed"


def test_the_ends_of_a_front_tend_to_the_single_bounds():
    region, top = [plate(surface_impedance=0.01)], {"tolerance": 0.03}
    limit = point("pareto", region, top=top, self_resonant=True, points=5).limit
    assert limit.converged and covers(limit, 36.02, 0.011)
    assert covers(limit.others["dissipation"], 0.01664, 3.3e-5)


def test_a_mesh_of_two_triangles_keeps_its_number_and_names_the_tolerance():
    (warning,) = optimal("min-q", [plate(pixels=[1, 1])], 0.05).warnings
    assert "tolerance" in warning


def test_an_answer_that_grows_without_limit_never_seems_settled():
    """It moves by the same step on each mesh, as the logarithm of the cell size does."""
    samples = [Sample(1 + 0.01 * n, 0.01 * 0.5**n) for n in range(8)]
    assert all(extrapolate_limit(samples[:count]).error > 0.01 for count in range(1, 9))


def test_errors_that_cancel_do_not_feign_a_settled_answer():
    assert extrapolate_limit([Sample(1.0, 0.04 * 0.4**n) for n in range(3)]).error > 0.004


def test_roles_do_not_change_a_simulation():
    def absorbed(row):
        region = {"shape": "pixels", "size": [1, 0.4], "rows": [row], "surface_impedance": 0.1}
        found = point("simulate", [region], 0.4, {"tolerance": 0.02, "plane_wave": WAVE})
        return found.limit.others["absorbed_power"].value

    assert absorbed("CUC") == pytest.approx(absorbed("CCC"), rel=0.03)


def frame(**changes):
    """A square loop of 0.3 mm tracks, which has an area of 23.64 mm²."""
    outer, inner = ([[-s, -s], [s, -s], [s, s], [-s, s]] for s in (0.01, 0.0097))
    return {
        "shape": "polygon",
        "points": outer,
        "holes": [inner],
        "surface_impedance": 1e-3,
    } | changes


@pytest.mark.parametrize(
    ("kind", "regions", "frames_along_the_current"),
    [
        ("min-dissipation", [frame()], 1),
        ("max-gain", [frame()], 1),
        ("min-dissipation", [frame(), frame(center=[0, 0, 0.02], rotation=[90, 0, 0])], 2),
    ],
)
def test_a_tuned_antenna_of_narrow_tracks_reaches_the_loss_of_a_uniform_current(
    kind, regions, frames_along_the_current
):
    top = {"tolerance": 0.01, "max_unknowns": 1200, "frequency": {"hz": 30e6}}
    options = {"direction": [0, 0, 1]} if kind == "max-gain" else {}
    found = optimal(kind, regions, top=top, **options)
    k, area = 2 * np.pi * 30e6 / 299_792_458, frames_along_the_current * 23.64e-6
    loss = 6 * np.pi * 1e-3 / (VACUUM_IMPEDANCE * k**2 * area)
    assert found.limit.converged and any("across narrow tracks" in w for w in found.warnings)
    assert covers(found.limit, 1.5 / (1 + loss) if options else loss)
