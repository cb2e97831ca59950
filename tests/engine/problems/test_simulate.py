import numpy as np
import pytest

from funbo_engine import InputError, load_study, run, save_study
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.delta_gap import Feed, feed_voltages
from funbo_engine.operators.spaces.rwg import Basis
from tests.studies import WAVE, plate, point, strip_dipole, study
from tests.summaries import answer_line

STRIP = plate(size=[0.48, 0.012], pixels=[40, 1])


def gap(x=0.0, low=-0.006, high=0.006):
    return {"from": [x, low, 0], "to": [x, high, 0]}


def dipole(ka=1.5, feeds=None, regions=(STRIP,), **options):
    return point("simulate", list(regions), ka, {"feed": feeds or [gap()]}, **options)


def test_a_short_dipole_has_the_textbook_resistance_and_directivity():
    metrics = dipole(0.1, regions=[STRIP | {"size": [0.48, 0.001]}]).metrics
    # 20 (ka)² is the limit of a thin wire, whose current is triangular.
    assert metrics["resistance"] == pytest.approx(20 * 0.1**2, rel=0.2)
    assert metrics["reactance"] < 0
    assert metrics["directivity"] == pytest.approx(1.5, rel=2e-3)
    assert metrics["efficiency"] == 1


def test_a_half_wave_dipole_resonates_near_73_ohms():
    result = run(strip_dipole())
    resistance, reactance, directivity = (
        [p.metrics[key] for p in result.points]
        for key in ("resistance", "reactance", "directivity")
    )
    assert np.interp(0, reactance, resistance) == pytest.approx(73, rel=0.03)
    assert np.interp(0, reactance, directivity) == pytest.approx(1.64, rel=0.01)
    assert answer_line(result, result.points[0]).startswith("Z = ")


def test_q_agrees_with_the_slope_of_the_input_impedance():
    low, middle, high = (dipole(0.5 * scale).metrics for scale in (0.999, 1, 1.001))
    slope = (high["reactance"] - low["reactance"]) / 0.002
    expected = (slope + abs(middle["reactance"])) / (2 * middle["resistance"])
    assert middle["q"] == pytest.approx(expected, rel=0.02)


def test_the_feed_delivers_what_is_radiated_and_lost():
    lossy = STRIP | {"pixels": [40, 3], "surface_impedance": 1}
    metrics = dipole(regions=[lossy], direction=[0, 0, 1]).metrics
    delivered = (0.5 / complex(metrics["resistance"], metrics["reactance"])).real
    assert delivered == pytest.approx(metrics["radiated_power"] + metrics["lost_power"])
    assert metrics["reactance"] == pytest.approx(dipole().metrics["reactance"], abs=10)
    assert metrics["gain"] < metrics["directivity"]


def test_swapping_a_feeds_ends_reverses_it():
    together = dipole(feeds=[gap(-0.12), gap(0.12)], direction=[0, 0, 1])
    opposed = dipole(feeds=[gap(-0.12), gap(0.12, 0.006, -0.006)], direction=[0, 0, 1])
    assert together.metrics["directivity"] > 1.5
    assert opposed.metrics["directivity"] < 1e-6
    assert "first feed" in together.warnings[0]


def test_a_feed_on_a_t_junction_drives_the_stem():
    nodes = [[0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, 0, 1], [1, 0, 0]]
    basis = Basis(Mesh(nodes, [[0, 1, 2], [0, 1, 3], [0, 1, 4]]))
    voltage = feed_voltages(basis, [Feed((0, 0, 0), (0, 1, 0))])[0]
    current = np.array([0.3, -1.1])
    into_stem = (basis.incidence @ current)[5]
    assert abs(voltage @ current) == pytest.approx(abs(into_stem))


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({}, "nothing drives"),
        ({"feed": [gap(0.003)]}, r"feed\[1\].*no mesh edges"),
        ({"feed": [gap(0.24)]}, "rim"),
        ({"feed": [gap(high=0.0)]}, "middle of a mesh edge"),
        ({"feed": [gap(high=-0.006)]}, "same point"),
        ({"feed": [gap(), gap()]}, r"feed\[2\].*earlier feed"),
        ({"feed": gap()}, "double brackets"),
        ({"feed": [gap()], "plane_wave": WAVE}, "Remove either"),
    ],
)
def test_an_unusable_excitation_is_refused(top, message):
    with pytest.raises(InputError, match=message):
        point("simulate", [STRIP], top=top)


def test_feeds_survive_saving(tmp_path):
    fed = study("simulate", [STRIP], top={"feed": [gap()], "unit": "mm"})
    save_study(fed, tmp_path / "fed.toml")
    assert load_study(tmp_path / "fed.toml") == fed
    assert fed.feeds[0].end == pytest.approx((0, 6e-6, 0))


@pytest.mark.parametrize("seed", range(3))
def test_no_pixel_design_beats_the_bounds_of_its_region(seed):
    random = np.random.default_rng(seed)
    material = {"surface_impedance": 10 ** random.uniform(-1, 1.5)}
    size, direction = [0.12, 0.06], random.normal(size=3).tolist()
    lit = {"plane_wave": WAVE}
    fed = {"feed": [gap(0.0, 0.01, 0.03)]}
    frequency = {"frequency": {"hz": random.uniform(3e8, 7e8)}}

    def bound(kind, top=None, **options):
        region = plate(size=size, **material)
        return point(kind, [region], top=frequency | (top or {}), **options).bound

    floors = {"q": bound("min-q"), "dissipation": bound("min-dissipation")}
    ceilings = {
        "gain": bound("max-gain", direction=direction),
        "absorbed_power": bound("max-absorption", lit),
        "scattered_power": bound("max-scattering", lit),
    }
    for _ in range(8):
        metal = random.random((3, 6)) < random.uniform(0.4, 1)
        metal[0, 2:4] = True
        rows = ["".join(row) for row in np.where(metal, "C", ".")]
        design = [{"shape": "pixels", "size": size, "rows": rows, **material}]
        metrics = {
            **point("simulate", design, top=frequency | fed, direction=direction).metrics,
            **point("simulate", design, top=frequency | lit).metrics,
        }
        assert all(metrics[key] >= floor for key, floor in floors.items())
        assert all(0 < metrics[key] <= ceiling for key, ceiling in ceilings.items())
        taken = metrics["absorbed_power"] + metrics["scattered_power"]
        assert metrics["extinct_power"] == pytest.approx(taken)


@pytest.mark.parametrize(("end", "shorted"), [(0.025, False), (0.0, True)])
def test_a_gap_that_the_metal_goes_round_is_pointed_out(end, shorted):
    top = {"feed": [{"from": [0, -0.025, 0], "to": [0, end, 0]}]}
    found = point("simulate", [plate(pixels=[4, 2])], top=top)
    assert any("short-circuits" in warning for warning in found.warnings) == shorted
    assert (found.metrics["reactance"] > 0) == shorted
