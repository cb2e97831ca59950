import json

import numpy as np
import pytest

from funbo_engine import Cancelled, InputError, run
from funbo_engine.operators.excitation.delta_gap import feed_voltages
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.shape_search.sensitivity import Circuit, Tableau
from funbo_engine.problems.shape_search.slotted_metal import without_scraps
from funbo_engine.study.execution.prepare import prepare
from tests.studies import WAVE, optimal, plate, point, study
from tests.summaries import full_text

KIND = "optimize-shape"
FED = {"feed": [{"from": [0, 0, 0], "to": [0, 0.025, 0]}]}
SMALL = plate(pixels=[4, 2], conductivity=1e6)
BRIEF = {"population": 3, "generations": 2}
UP = {"direction": [0, 0, 1]}


def shape(regions=(SMALL,), ka=0.5, top=FED, **options):
    found = point(KIND, list(regions), ka, top, **BRIEF | options)
    assert found.status == "simulated", found.message
    return found


def circuit_of(ka):
    job = prepare(study(KIND, [SMALL], ka, FED))
    operators = job.operators(0)[0]
    context = ProblemContext(operators)
    voltage = feed_voltages(operators.basis, job.study.feeds)[0]
    stored = np.asarray(operators.stored + operators.surface_stored)
    rows = context.directive_rows((1.0, 2.0, 3.0))
    return Circuit(operators.impedance(), voltage, stored, operators.loss, rows), context


@pytest.mark.parametrize("ka", [0.05, 0.5, 1.5])
def test_sensitivities_agree_with_solving_each_neighbour_after_many_flips(ka):
    (circuit, context), random = circuit_of(ka), np.random.default_rng(1)
    free = np.flatnonzero(circuit.voltage == 0)
    tableau = Tableau(circuit, (random.random(len(circuit.voltage)) > 0.3) | (circuit.voltage != 0))
    for function in random.choice(free, 300):
        tableau.flip(function)
    powers = tableau.neighbours()
    assert 5 < tableau.kept[free].sum() < len(free) - 5
    for function in free:
        kept = tableau.kept.copy()
        kept[function] ^= True
        current = np.zeros(len(kept), complex)
        current[kept] = np.linalg.solve(circuit.impedance[kept][:, kept], circuit.voltage[kept])
        exact = antenna_metrics(context, current, circuit.directive_rows)
        supplied, stored, lost, beamed = (values[function] for values in powers)
        radiated = supplied.real - lost
        assert [
            (stored + abs(supplied.imag)) / (2 * radiated),
            lost / radiated,
            beamed / supplied.real,
        ] == pytest.approx([exact["q"], exact["dissipation"], exact["gain"]], rel=1e-5)


@pytest.mark.parametrize("ka", [0.3, 0.9])
@pytest.mark.parametrize(
    ("objective", "kind"),
    [("q", "min-q"), ("dissipation", "min-dissipation"), ("gain", "max-gain")],
)
def test_a_design_lies_between_the_whole_metal_and_its_bound(objective, kind, ka):
    aim = {"direction": [0, 1, 1], "polarization": [1, 0, 0]}
    found = shape(ka=ka, objective=objective, **aim)
    whole = point("simulate", [SMALL], ka, FED, **aim).metrics[objective]
    assert found.bound == pytest.approx(optimal(kind, [SMALL], ka, **aim).bound)
    assert found.achieved == found.metrics[objective]
    sense = -1 if objective == "gain" else 1
    assert found.metrics["over_bound"] == pytest.approx((found.achieved / found.bound) ** sense)
    assert 1 <= found.metrics["over_bound"] < (whole / found.bound) ** sense
    for other in found.layout.candidates:
        assert other["over_bound"] >= found.metrics["over_bound"] * (1 - 1e-5)
    assert np.array_equal(np.flatnonzero(found.current == 0), found.layout.removed)


def test_a_mix_weighs_each_metric_against_its_own_bound():
    found = shape(objective="mix", q_weight=2, dissipation_weight=1, gain_weight=1, **UP)
    q, loss, gain = (
        optimal(kind, [SMALL], **UP).bound for kind in ("min-q", "min-dissipation", "max-gain")
    )

    def mean(metrics):
        return (2 * metrics["q"] / q + metrics["dissipation"] / loss + gain / metrics["gain"]) / 4

    assert found.achieved == pytest.approx(mean(found.metrics))
    assert 1.01 < found.bound < found.achieved
    front = point("pareto", [SMALL], objectives=["q", "dissipation"], points=100).front
    lowest = min(mean({**p.metrics, "gain": gain}) for p in front)
    assert found.bound <= lowest * (1 + 1e-6) and found.bound == pytest.approx(lowest, rel=0.002)


def test_the_self_resonant_bound_is_used_only_for_a_design_that_resonates():
    resonant = shape(ka=1.2, objective="dissipation", self_resonant=True, generations=10)
    assert abs(resonant.metrics["reactance"]) <= 0.1 * resonant.metrics["resistance"]
    limit = optimal("min-dissipation", [SMALL], 1.2, self_resonant=True).bound
    assert resonant.achieved > resonant.bound == pytest.approx(limit)
    tiny = shape(ka=0.05, objective="dissipation", self_resonant=True)
    assert tiny.bound == pytest.approx(optimal("min-dissipation", [SMALL], 0.05).bound)
    assert any("not quite self-resonant" in warning for warning in tiny.warnings)


@pytest.mark.slow
def test_the_seed_decides_the_result():
    first, again, other = (shape([plate(pixels=[6, 4])], seed=seed, **UP) for seed in (1, 1, 2))
    assert np.array_equal(first.current, again.current)
    assert all(0 < other["directivity"] < 3 for other in first.layout.candidates)
    assert first.layout.candidates == again.layout.candidates != other.layout.candidates


@pytest.mark.slow
def test_a_shape_in_the_papers_plate_comes_close_to_its_bound_and_so_does_its_metal():
    region = [plate(pixels=[10, 5], surface_impedance=0.01)]
    feed = {"feed": [{"from": [0, 0.015, 0], "to": [0, 0.025, 0]}]}
    result = run(study("optimize-shape", region, top=feed, direction=[0, 0, 1], generations=15))
    (found,) = result.points
    assert 1 < found.metrics["over_bound"] < 1.35
    assert found.layout.metal_metrics["q"] == pytest.approx(found.achieved, rel=0.05)
    assert not found.warnings and "with real slots, the shape has Q =" in full_text(result)
    layout = json.loads(json.dumps(found.to_dict(), allow_nan=False))["layout"]
    assert layout["removed_count"] == len(layout["removed"]) == len(found.layout.removed)
    assert layout["metal_metrics"] == found.layout.metal_metrics


@pytest.mark.parametrize("ka", [0.5, [0.5, 0.6]])
def test_a_stop_keeps_the_best_and_finishes_it(ka):
    drafts, stops = [], []

    def watch(progress):
        if progress.result is not None and progress.result.points[0].layout.metal is None:
            drafts.append(progress.result.points[0])

    def stop():
        stops.extend(drafts[:1])
        return len(stops) > 8  # In the middle of the first descent.

    try:
        result = run(study(KIND, [SMALL], ka, FED, generations=100_000), watch, stop)
    except Cancelled as cancelled:
        assert ka != 0.5
        result = cancelled.result
    (found,) = result.points
    assert found.achieved == drafts[-1].achieved < drafts[0].achieved
    assert [value for _, value in found.layout.history] == [draft.achieved for draft in drafts]
    assert found.layout.metal_metrics["q"] > 0 and "stopped early" in found.warnings[0]


def test_the_time_limit_ends_the_search():
    assert "time limit" in shape(generations=100_000, seconds=0.2).warnings[0]


def test_fixed_metal_junctions_feeds_and_materials_are_kept():
    ground = plate(size=[0.1, 0.1], pixels=[4, 4], role="uncontrollable", surface_impedance=2.0)
    wall = plate(size=[0.05, 0.05], pixels=[2, 2], rotation=[90, 0, 0], center=[0, 0, 0.025])
    top = {"feed": [{"from": [0, 0, 0], "to": [0.025, 0, 0]}]}
    result = run(study(KIND, [ground, wall], 0.8, top, **BRIEF))
    (found,), operators = result.points, prepare(result.study).operators(0)[0]
    assert len(found.layout.removed) and operators.controllable[found.layout.removed].all()
    metal = found.layout.metal
    assert metal.areas[abs(metal.centroids[:, 2]) < 1e-12].sum() == pytest.approx(0.01)
    assert metal.edge_lengths[metal.edge_valence == 3].sum() > 0.04
    for key in ("q", "dissipation"):
        assert found.layout.metal_metrics[key] == pytest.approx(found.metrics[key], rel=0.15)


def test_hairline_slots_leave_the_feed_as_it_was():
    found = shape(slot_width=5e-5)
    for key in ("resistance", "reactance"):
        assert found.layout.metal_metrics[key] == pytest.approx(found.metrics[key], rel=0.2)
    assert any("so narrow" in warning for warning in found.warnings)


def test_metal_that_differs_much_is_warned_of():
    found = shape(objective="dissipation", slot_width=0.02)
    assert found.layout.metal_metrics["dissipation"] > 1.1 * found.achieved
    assert "With real slots, δ is" in " ".join(found.warnings)
    assert "slots are narrower than 20 mm" in " ".join(found.warnings)


def test_only_islands_that_make_no_difference_are_dropped():
    circuit, context = circuit_of(0.5)
    basis, free = context.operators.basis, circuit.voltage == 0
    x, y = np.moveaxis(basis.mesh.centroids[basis.triangles][..., :2], 2, 0)
    island = ((x > 0.025) & (y < 0)).all(axis=1)
    kept = (y > 0).all(axis=1) | island
    helpful = without_scraps(circuit, lambda p: 1 / p.supplied.real, basis, kept, free)
    useless = without_scraps(circuit, lambda p: p.supplied.real, basis, kept, free)
    assert np.array_equal(helpful, kept) and np.array_equal(useless, kept & ~island)


@pytest.mark.parametrize(
    ("top", "options", "words"),
    [
        ({}, {}, "feed: is missing"),
        ({"plane_wave": WAVE}, {}, "remove the plane wave"),
        (FED | {"plane_wave": WAVE}, {}, "plane_wave: cannot drive"),
        (FED, {"objective": "gain"}, "direction: is needed for gain"),
        (FED, {"objective": "dissipation"}, "perfect conductor"),
        (FED, {"objective": "mix", "q_weight": 0, "dissipation_weight": 0}, "all zero"),
        (FED, {"slot_width": 1e-9}, "slot_width: is too narrow"),
    ],
)
def test_bad_studies_are_refused(top, options, words):
    with pytest.raises(InputError, match=words):
        point(KIND, [plate(pixels=[4, 2])], 0.5, top, **options)


def test_the_limit_covers_a_feed_on_uncontrollable_metal():
    chassis = plate(size=[0.04, 0.02], pixels=[4, 2], role="uncontrollable")
    regions = [
        chassis,
        plate(size=[0.01, 0.02], pixels=[1, 2], center=[0.025, 0, 0], conductivity=1e6),
    ]
    across = {"feed": [{"from": [0, -1, 0], "to": [0, 1, 0]}]}
    found = shape(regions, top=across, generations=0)
    assert found.bound <= found.achieved < point("min-q", regions).bound
    assert any("feed lies on fixed (uncontrollable) metal" in warning for warning in found.warnings)
    lossless = point(KIND, regions, top=across, objective="dissipation")
    assert lossless.status == "failed" and "feed counts as controllable" in lossless.message
