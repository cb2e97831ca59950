import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import minimize_scalar

from funbo_engine import InputError, run
from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from tests.closed_forms import sphere_dissipation, sphere_gain, sphere_q
from tests.studies import WAVE, optimal, plate, point, study

LOSSY = [plate(surface_impedance=1)]
PAPER = [plate(pixels=[10, 5], surface_impedance=0.01)]
OBLIQUE = {"plane_wave": {"travel": [1, 2, -2], "polarization": "lhcp", "amplitude": 2}}
ODD_SHAPES = {
    "holed": [
        {
            "shape": "pixels",
            "size": [0.1, 0.03],
            "rows": ["CCCC.", "C.CCU", "CCC.U"],
            "conductivity": 1e6,
        }
    ],
    "close sheets": [
        plate(pixels=[4, 3], surface_impedance="0.3-2j"),
        plate(size=[0.07, 0.06], pixels=[3, 3], center=[0.01, 0, 0.002], conductivity=5.8e7),
    ],
    "over ground": [
        plate(size=[0.03, 0.02], pixels=[3, 2], center=[0.01, 0.004, 0.004], surface_impedance=0.1),
        plate(pixels=[5, 3], role="uncontrollable"),
    ],
}


def dense(problem):
    """R0, Rρ, X, ωW and V as plain arrays, and a basis of the currents that are allowed."""
    job = prepare(problem)
    context = job.context(job.operators(0)[0])
    r, loss, x, w = (
        m.toarray() for m in (context.radiation, context.loss, context.reactance, context.stored)
    )
    fixed = (r + loss + 1j * x)[~context.operators.controllable]
    allowed = scipy.linalg.null_space(fixed) if len(fixed) else np.eye(len(r))
    return r, loss, x, w, context.operators.excitation, allowed


def test_the_papers_plate():
    assert optimal("min-q", PAPER, self_resonant=True).bound == pytest.approx(37.4776, rel=1e-3)
    lowest = optimal("min-dissipation", PAPER, self_resonant=True)
    assert lowest.bound == pytest.approx(0.0175324, rel=1e-3)
    beam = optimal("min-q", PAPER, self_resonant=True, direction=[1, 0, 0], directivity=2)
    assert (beam.bound, beam.metrics["directivity"]) == pytest.approx((62.7555, 2), rel=1e-3)
    ratio = optimal(
        "max-gain-over-q",
        [plate(pixels=[10, 5])],
        0.35,
        direction=[0, 1, 0],
        polarization=[1, 0, 0],
    )
    assert ratio.bound == pytest.approx(0.0248147, rel=1e-3)


def test_the_free_phase_of_the_mix_serves_the_users_direction():
    for direction in ([0, 1, 0], [0, -1, 0]):
        found = optimal("min-q", PAPER, self_resonant=True, direction=direction)
        assert found.metrics["directivity"] == pytest.approx(2.60, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "options", "exact"),
    [
        ("min-q", {"self_resonant": True}, sphere_q(0.5)),
        ("min-dissipation", {}, sphere_dissipation(0.5, 1 / Z0)),
        ("min-dissipation", {"self_resonant": True}, sphere_dissipation(0.5, 1 / Z0, True)),
        ("max-gain", {"direction": [1, 2, 3]}, sphere_gain(0.5, 1 / Z0)),
    ],
)
def test_a_refined_sphere_meets_the_closed_form(kind, options, exact):
    shell = {"shape": "sphere", "radius": 1, "surface_impedance": 1}
    coarse, fine = (optimal(kind, [shell | {"subdivisions": n}], **options).bound for n in (2, 3))
    assert (coarse - exact) / (fine - exact) == pytest.approx(4, abs=0.5)
    assert (4 * fine - coarse) / 3 == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_tuned_q_equals_a_brute_force_dual(shape):
    r, _, x, w, _, allowed = dense(study("min-q", ODD_SHAPES[shape]))
    r, x, w = (allowed.conj().T @ m @ allowed for m in (r, x, w))
    brute = minimize_scalar(
        lambda nu: scipy.linalg.eigvalsh(r, w / 2 + nu * x)[-1],
        bounds=(-0.5, 0.5),
        options={"xatol": 1e-9},
    )
    assert optimal("min-q", ODD_SHAPES[shape]).bound == pytest.approx(1 / brute.fun, rel=2e-6)


@pytest.mark.parametrize("shape", ODD_SHAPES)
@pytest.mark.parametrize("ka", [0.001, 0.05, 0.9])
def test_antenna_bounds_are_reached_on_odd_shapes(shape, ka):
    beam = {"direction": [1, 2, 1], "polarization": "rhcp"}
    for kind, options in [("min-q", {}), ("min-dissipation", {}), ("max-gain", beam)]:
        tuned, resonant = (
            optimal(kind, ODD_SHAPES[shape], ka, self_resonant=flag, **options).bound
            for flag in (False, True)
        )
        assert (tuned / resonant) ** (1 if kind == "max-gain" else -1) > 1 - 1e-6
    assert optimal("max-gain-over-q", ODD_SHAPES[shape], ka, **beam).bound > 0


@pytest.mark.slow
@pytest.mark.parametrize("shape", ODD_SHAPES)
@pytest.mark.parametrize("ka", [0.01, 0.7, 4.0])
def test_the_plain_metal_lies_between_the_scattering_bounds(shape, ka):
    regions = ODD_SHAPES[shape]
    r, loss, x, _, v, _ = dense(study("max-scattering", regions, ka, OBLIQUE))
    i = np.linalg.solve(r + loss + 1j * x, v)
    for process, field in (("absorption", loss @ i), ("scattering", r @ i), ("extinction", v)):
        power = np.vdot(i, field).real / 2
        tight = optimal(f"max-{process}", regions, ka, OBLIQUE)
        loose = optimal(f"max-{process}", regions, ka, OBLIQUE, conserve="real-power")
        assert power <= tight.bound <= loose.bound * (1 + 1e-6)
        m = tight.metrics
        assert m["absorbed_power"] + m["scattered_power"] == pytest.approx(
            m["extinct_power"], rel=1e-6
        )
        if shape != "close sheets":
            assert optimal(f"min-{process}", regions, ka, OBLIQUE).bound <= power


@pytest.mark.parametrize(
    ("kind", "regions", "ka", "options"),
    [
        ("min-q", PAPER, 0.001, {"self_resonant": True}),
        ("min-q", [plate(size=[0.1, 0.004], pixels=[2, 8])], 0.5, {}),
        ("min-q", ODD_SHAPES["over ground"], 0.8, {"self_resonant": True}),
        (
            "max-gain",
            [plate(pixels=[14, 7], surface_impedance=0.1)],
            12,
            {"direction": [1, 0, 0], "self_resonant": True},
        ),
        ("max-absorption", ODD_SHAPES["over ground"], 3, {}),
        (
            "min-q",
            [
                plate(size=[0.02, 0.02], pixels=[4, 4], center=[0, 0, 0.002]),
                plate(role="uncontrollable"),
            ],
            0.5,
            {},
        ),
    ],
)
def test_the_default_accuracy_is_within_a_thousandth(kind, regions, ka, options):
    normal, high = (
        optimal(kind, regions, ka, OBLIQUE | {"accuracy": a}, **options).bound
        for a in ("normal", "high")
    )
    assert normal != high
    assert normal == pytest.approx(high, rel=1e-3)


def test_nulls_vanish_and_cost_something():
    nulls = [[0, 0, 1], [0, 0, -1], [1, 1, 0]]
    free, nulled = optimal("min-q"), optimal("min-q", nulls=nulls)
    far_field = prepare(study("min-q")).operators(0)[0].far_field
    assert max(np.abs(far_field(null) @ nulled.current).max() for null in nulls) < 1e-7
    assert nulled.bound > 2 * free.bound


def test_cross_sections_and_the_shadow():
    sheets = [*LOSSY, plate(center=[0.05, 0, 0.01], surface_impedance=1)]
    m = optimal("max-absorption", sheets, 1, {"plane_wave": WAVE | {"amplitude": 5}}).metrics
    assert m["shadow_area"] == pytest.approx(0.15 * 0.05)
    assert m["absorption_normalized"] == pytest.approx(m["absorbed_power"] * 2 * Z0 / 25 / 0.0075)


def test_characteristic_modes_and_weights():
    r, _, x, *_ = dense(study("min-q"))
    inverses = np.linalg.eigvals(np.linalg.solve(x, r)).real
    expected = 1 / inverses[np.argsort(-abs(inverses))[:4]]
    modes = point("characteristic-modes", modes=4).modes
    assert [mode.eigenvalue for mode in modes] == pytest.approx(expected, rel=1e-6)
    found = optimal("min-q", self_resonant=True, modes=12)
    rest = found.current - sum(mode.weight * mode.current for mode in found.modes)
    assert np.vdot(rest, r @ rest).real < 1e-6


def test_a_custom_problem_repeats_the_built_in_ones(tmp_path):
    np.savez(tmp_path / "mine.npz", Energy=dense(study("min-q"))[3])
    own = optimal(
        "custom",
        goal="maximize",
        files=[tmp_path / "mine.npz"],
        objective={"quadratic": {"R0": 2}},
        constraints=[
            {"quadratic": {"Energy": -1}, "constant": 1, "relation": ">="},
            {"quadratic": {"X": 1}},
        ],
    )
    assert 1 / own.bound == pytest.approx(optimal("min-q", self_resonant=True).bound)
    regions = ODD_SHAPES["over ground"]
    balance = [
        {"quadratic": {"R": 1}, "linear": {"V": -1}},
        {"quadratic": {"X": 1}, "linear": {"V": "1j"}},
    ]
    lost = optimal(
        "custom",
        regions,
        1,
        OBLIQUE,
        goal="maximize",
        objective={"quadratic": {"Rmat": 0.5}},
        constraints=balance,
    )
    assert lost.bound == pytest.approx(
        optimal("max-absorption", regions, 1, OBLIQUE).bound, rel=1e-6
    )


@pytest.mark.parametrize(
    ("kind", "regions", "top", "options", "words"),
    [
        ("min-dissipation", None, {}, {}, "perfect conductor"),
        ("max-gain", None, {}, {"direction": [0, 0, 1]}, "perfect conductor"),
        ("min-q", [plate(role="uncontrollable")], {}, {}, "nothing is controllable"),
        ("max-scattering", LOSSY, {}, {}, "plane_wave"),
        (
            "max-scattering",
            LOSSY,
            {"plane_wave": WAVE | {"polarization": [0, 0, 1]}},
            {},
            "along the wave's travel",
        ),
        ("min-scattering", LOSSY, {"plane_wave": WAVE}, {}, "uncontrollable"),
        ("min-q", None, {}, {"directivity": 2}, "needs a direction"),
        ("min-q", [plate(pixels=[200, 200])], {}, {}, "at most [0-9,]+ unknowns"),
        (
            "custom",
            None,
            {},
            {"goal": "maximize", "objective": {"quadratic": {"R9": 1}}, "constraints": [{}]},
            "R9",
        ),
    ],
)
def test_a_study_without_an_answer_is_refused(kind, regions, top, options, words):
    with pytest.raises(InputError, match=words):
        point(kind, regions, 0.5, top, **options)


@pytest.mark.parametrize(
    ("kind", "ka", "top", "options", "status", "words"),
    [
        ("min-q", 6, {}, {}, "failed", "not positive definite"),
        ("min-q", 1e-7, {}, {}, "failed", "outside the range"),
        ("max-gain", 40, {}, {"direction": [0, 0, 1]}, "failed", "Refine the mesh"),
        (
            "max-gain",
            1,
            {},
            {"direction": [1, 0, 0], "polarization": [0, 0, 1]},
            "failed",
            "radiates",
        ),
        (
            "min-q",
            1,
            {},
            {"direction": [0, 0, 1], "directivity": 1, "nulls": [[0, 0, -1]]},
            "infeasible",
            "null",
        ),
        (
            "max-absorption",
            1,
            {"plane_wave": {"travel": [1, 0, 0], "polarization": [0, 0, 1]}},
            {},
            "failed",
            "drives no",
        ),
        (
            "max-absorption",
            1,
            {"plane_wave": WAVE},
            {"nulls": [[0, 0, 1]]},
            "failed",
            "optical theorem",
        ),
    ],
)
def test_a_point_without_an_answer_has_no_number(kind, ka, top, options, status, words):
    found = point(kind, LOSSY, ka, top, **options)
    assert (found.status, found.bound, found.metrics) == (status, None, {})
    assert words in found.message


def test_one_bad_point_does_not_lose_a_sweep():
    points = run(study("min-q", ka=[0.3, 6, 0.5])).points
    assert [p.status for p in points] == ["optimal", "failed", "optimal"]
    assert points[2].bound == pytest.approx(optimal("min-q").bound, rel=1e-6)


@pytest.mark.parametrize("kind", ["min-q", "min-dissipation"])
def test_a_directivity_beyond_the_few_unknowns_is_infeasible(kind):
    pixel = [plate(pixels=[1, 1], surface_impedance=1)]
    assert point(kind, pixel, direction=[0, 0, 1], directivity=30).status == "infeasible"


def test_a_shape_without_a_loop_cannot_resonate():
    zigzag = Mesh([[n, n % 2, 0] for n in range(8)], [[n, n + 1, n + 2] for n in range(6)])
    structure = Structure(zigzag, np.zeros(6, int), np.ones(6, bool))
    problem = study("min-q", ka=0.3, self_resonant=True)
    job = Job(problem, structure, zigzag.unknowns, problem.frequency.points(zigzag.sphere.radius))
    found = job.point(0)[0]
    assert (found.status, found.bound) == ("infeasible", None)
    assert "needs a loop" in found.message


@pytest.mark.parametrize("pixels", [[6, 3], [10, 5]])
def test_of_equally_efficient_currents_the_most_directive_is_returned(pixels):
    region = [plate(pixels=pixels, surface_impedance=0.01)]
    options = {"self_resonant": True, "direction": [0, 1, 0]}
    free = optimal("min-dissipation", region, **options)
    forced = optimal("min-dissipation", region, directivity=2.4, **options)
    assert forced.bound == pytest.approx(free.bound, rel=1e-6)
    assert free.metrics["directivity"] > 2.4


@pytest.mark.parametrize(("conductivity", "warned"), [(2.3, True), (2.5, False)])
def test_a_conductivity_too_low_for_the_skin_effect_gives_a_warning(conductivity, warned):
    # At 427 MHz, ωε₀ is 0.0237 S/m.
    found = optimal("min-dissipation", [plate(pixels=[4, 2], conductivity=conductivity)])
    assert any("skin-effect" in warning for warning in found.warnings) == warned
