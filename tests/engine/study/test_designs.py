import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.legend import Legend

from funbo_engine import Cancelled, InputError, load_study, run, save_study
from funbo_engine.export.figures import figure_of
from funbo_engine.package_data import examples
from funbo_engine.plots.catalogue import SWEEP
from funbo_engine.plots.view import View
from funbo_engine.problems.pareto.detail import FrontPoint
from funbo_engine.study.design.caveats import caveats_in_short
from funbo_engine.study.design.comparing import beats, comparable, metrics_at, ratio, verdict
from funbo_engine.study.design.loading import design_from_result, load_design
from funbo_engine.study.model import DesignFile
from funbo_engine.study.result import Design, DesignPoint, Point, Result
from tests.studies import WAVE, absorber, plate, study

HZ = 5e8
LOSSY = {"size": [0.12, 0.06], "surface_impedance": 1}
REGION = plate(**LOSSY)
FED = {"feed": [{"from": [0, 0.01, 0], "to": [0, 0.03, 0]}]}
LIT = {"plane_wave": WAVE}


def drawn(*rows, **changes):
    return {"shape": "pixels", "rows": list(rows), **LOSSY} | changes


BENT = drawn("CCCCCC", "C....C", "C.....")


def at(kind, regions=(REGION,), top=None, hz=HZ, **options):
    return study(kind, list(regions), top={"frequency": {"hz": hz}} | (top or {}), **options)


def beside(bound, regions=(BENT,), top=FED, **options):
    """The design's one point, and the verdict on it."""
    design = design_from_result(run(at("simulate", regions, top, **options)), bound, "")
    return design.points[0], verdict(design, bound, bound.points[0])


@pytest.fixture
def bent(tmp_path):
    """At another frequency, and with a design of its own that must not be followed."""
    top = FED | {"title": "Bent", "design": [{"path": str(tmp_path / "bent.toml")}]}
    save_study(at("simulate", [BENT], top, hz=1e6), tmp_path / "bent.toml")
    return {"design": [{"path": str(tmp_path / "bent.toml")}]}


def test_a_studys_design_is_simulated_at_the_bounds_frequencies(bent):
    seen = []
    result = run(study("min-q", [REGION], [0.6, 0.4], bent), seen.append)
    (design,) = result.designs
    assert (design.name, design.warnings) == ("Bent", ())
    assert [p.hz for p in design.points] == [p.hz for p in result.points[::-1]]
    alone = run(at("simulate", [BENT], FED, hz=result.points[0].hz)).points[0]
    expected = alone.metrics["q"] / result.points[0].bound
    entry = json.loads(json.dumps(result.to_dict(), allow_nan=False))["designs"][0]["comparison"][0]
    assert entry["ratio"] == pytest.approx(expected)
    assert entry["verdict"] == f"This design's Q is {expected:.2g} × the limit on this mesh."
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions) and fractions[-1] == 1
    partial = [(len(p.result.points), len(p.result.designs)) for p in seen if p.result]
    assert partial == [(1, 0), (2, 0), (2, 1)]
    with ThreadPoolExecutor(1) as executor:
        spread = run(result.study, executor=executor).designs[0]
    for other in (spread, load_design(result.study.designs[0], result)):
        assert other.points[1].metrics == pytest.approx(design.points[1].metrics)


def test_cancelling_a_design_keeps_the_bound(bent):
    messages = []
    with pytest.raises(Cancelled) as stopped:
        run(
            at("min-q", top=bent),
            lambda progress: messages.append(progress.message),
            lambda: "Simulating Bent" in messages,
        )
    assert stopped.value.result.points[0].bound > 0
    assert "designs" not in stopped.value.result.to_dict()


def test_designs_survive_saving_with_relative_paths(tmp_path):
    files = (DesignFile(tmp_path / "data" / "a.s2p", "Measured", 2),)
    save_study(replace(at("min-q"), designs=files), tmp_path / "bound.toml")
    assert '"data/a.s2p"' in (tmp_path / "bound.toml").read_text()
    assert load_study(tmp_path / "bound.toml").designs == files


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([{"path": "absent.s1p"}], r"design\[1\]: .*no such file"),
        ([{"path": str(examples()["plate-q"])}], "kind is min-q"),
        ([{"path": str(examples()["strip-dipole"]), "port": 2}], r"design\[1\].port"),
        ([{"name": "A"}], r"design\[1\].path: this key is missing"),
        ({"path": "a.s1p"}, "double brackets"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_computed(design, message):
    with pytest.raises(InputError, match=message):
        run(at("min-q", top={"design": design}), lambda progress: pytest.fail("It computed."))


def test_a_touchstone_file_is_compared_with_its_losses_named(tmp_path):
    f = np.linspace(0.9, 1.1, 21)
    lines = [f"{x * HZ} 1 {10 * (x - 1 / x)}" for x in f]
    (tmp_path / "lab.s1p").write_text("\n".join(["# Hz Z RI R 50", *lines]))
    top = {"design": [{"path": str(tmp_path / "lab.s1p")}]}
    result = run(at("min-q", top=top, hz=[HZ, 1.05 * HZ, 2 * HZ], self_resonant=True))
    (design,), (resonant, detuned, beyond) = result.designs, result.points
    assert design.name == "lab" and "includes losses" in design.warnings[0]
    assert ratio(design, result, resonant) == pytest.approx(10 / resonant.bound)
    assert "losses included" in verdict(design, result, resonant)
    assert "beats the bound, either because loss" in verdict(design, result, resonant)
    assert "not self-resonant" in verdict(design, result, detuned)
    assert verdict(design, result, beyond) == "This design has no figures at 1000 MHz."


def given(*points):
    entries = (DesignPoint(hz=hz, metrics={"efficiency": 1.0} | m) for hz, m in points)
    return Design(name="", points=tuple(entries))


def answered(question, **answer):
    point = Point(hz=HZ, ka=0.5, status="optimal", **answer)
    return Result(study=question, structure=None, unknowns=0, points=(point,)), point


def test_metrics_are_interpolated_and_never_extrapolated():
    design = given((4e8, {"q": 1e3 / 4**3}), (6e8, {"q": 1e3 / 6**3}), (7e8, {}))
    assert metrics_at(design, HZ)["q"] == pytest.approx(8)
    assert metrics_at(design, 3.99e8) == metrics_at(design, 7.01e8) == {}
    assert "q" not in metrics_at(design, 6.5e8)
    assert verdict(design, *answered(at("min-q"), bound=4.0)) == (
        "This design's Q is 2 × the limit on this mesh. "
        "That is interpolated between 400 MHz and 600 MHz."
    )


@pytest.mark.parametrize(
    ("kind", "metrics", "limit", "sentence"),
    [
        ("min-q", {"q": 1.0004}, 1.0, "Q is 1.0004 × the limit on this mesh."),
        ("min-q", {"q": 0.9}, 1.0, "It beats the bound"),
        ("min-q", {}, 1.0, "gives no Q to compare."),
        ("min-q", {"q": 2.0}, None, "no bound here"),
        (
            "max-absorption",
            {"absorbed_power": 0.62},
            1.0,
            "absorbs 62 % of the limit on this mesh.",
        ),
        (
            "max-absorption",
            {"absorbed_power": 0.998},
            1.0,
            "absorbs 99.8 % of the limit on this mesh.",
        ),
        ("max-absorption", {"absorbed_power": 1.1}, 1.0, "It beats the bound"),
        ("min-scattering", {"scattered_power": 3.0}, 1.0, "scatters 3 × the limit on this mesh."),
        ("min-scattering", {"scattered_power": 3.0}, 0.0, "limit is zero"),
        ("simulate", {"q": 2.0}, None, "has no bound"),
    ],
)
def test_the_verdict_says_it_plainly(kind, metrics, limit, sentence):
    design, (bound, point) = given((HZ, metrics)), answered(at(kind), bound=limit)
    assert sentence in verdict(design, bound, point)
    assert beats(design, bound, point) == ("beats" in sentence)
    assert comparable(design, bound) == (bool(metrics) and kind != "simulate")


@pytest.mark.parametrize(
    ("figures", "factor", "sentence"),
    [
        ((30, 6, 1), 2.0, "2 × the front of this mesh in Q and δ together, at its directivity."),
        ((30, 100, 1), 3.0, "3 × the front"),
        ((80, 16, 3), 2.0, "2 × the front"),
        ((14, 2.8, 1), 14 / 15, "too close to the front for its points to resolve"),
        ((9, 100, 1), 0.9, "It beats the bound"),
        ((20, 4, 3), 0.5, "It beats the bound"),
        ((80, 16, 3.1), None, "higher than any on the front"),
    ],
)
def test_the_distance_to_a_front(figures, factor, sentence):
    keys = ["q", "dissipation", "directivity"]
    corners = [(10, 4, 1.5), (20, 2, 1.5), (40, 8, 3)]
    front = tuple(FrontPoint(dict(zip(keys, corner, strict=True)), None) for corner in corners)
    bound = answered(at("pareto", objectives=keys, direction=[0, 0, 1]), front=front)
    design = given((HZ, dict(zip(keys, figures, strict=True))))
    assert ratio(design, *bound) == (factor and pytest.approx(factor, rel=1e-4))
    assert sentence in verdict(design, *bound)


@pytest.mark.parametrize("polarization", [None, "rhcp"])
def test_gain_is_taken_in_the_bounds_direction_and_polarization(polarization):
    beam = {"direction": [1, 2, 2], "polarization": polarization}
    point, _ = beside(run(at("max-gain", **beam)), direction=[0, 0, 1])
    expected = run(at("simulate", [BENT], FED, **beam)).points[0].metrics
    assert point.metrics == pytest.approx(expected)
    assert not point.caveat


def test_a_small_design_takes_the_bounds_amplitude_shadow_and_size():
    strip, strong = drawn(".CCCC.", "......", "......"), {"plane_wave": WAVE | {"amplitude": 3}}
    bound = run(at("max-absorption", top=strong))
    point, _ = beside(bound, [strip], LIT)
    expected = run(at("simulate", [strip], strong)).points[0].metrics
    assert point.metrics["absorbed_power"] == pytest.approx(expected["absorbed_power"])
    area = expected["absorption_cross_section"]
    assert point.metrics["absorption_normalized"] == pytest.approx(area / (0.12 * 0.06))
    assert not point.caveat
    metrics = beside(bound, [strip])[0].metrics
    assert metrics["q_normalized"] == pytest.approx(bound.points[0].ka ** 3 * metrics["q"])


def test_a_null_is_checked_on_the_designs_own_far_field():
    strip = [drawn("......", "CCCCCC", "......")]
    assert not beside(run(at("max-scattering", top=LIT, nulls=[[1, 0, 0]])), strip, LIT)[0].caveat
    point, _ = beside(run(at("max-scattering", top=LIT, nulls=[[0, 1, 0]])), strip, LIT)
    # A short dipole has 1.76 dBi.
    assert "null toward +y, where it has a directivity of 1.8 dBi" in point.caveat


GROUNDED = [drawn("CCCCCC", "CCCCCC", "UUUUUU")]


@pytest.mark.parametrize(
    ("bound", "regions", "top", "caveat"),
    [
        (at("min-q", self_resonant=True), [BENT], FED, "not self-resonant"),
        (at("min-q", direction=[0, 0, 1], directivity=2), [BENT], FED, "asks for 2"),
        (at("min-q", [drawn("CCCCCC", "CCCCCC", "......")]), [BENT], FED, "11 % of its metal"),
        (at("min-q", [REGION | {"center": [0, 0, 0.001]}]), [BENT], FED, "100 % of its metal"),
        (at("min-q", GROUNDED), [BENT], FED, "lacks about 83 %"),
        (at("min-q", [drawn("UUUUUU", "CCCCCC", "CCCCCC")]), [BENT], FED, "is fed on metal"),
        (at("min-q"), [BENT | {"surface_impedance": 0}], FED, ""),
        (at("min-q"), [BENT | {"surface_impedance": "1+9j"}], FED, "not the bound's"),
        (at("min-dissipation"), [BENT | {"surface_impedance": 0.5}], FED, "0.5 Ω against 1 Ω"),
        (at("min-dissipation"), [BENT | {"surface_impedance": 2}], FED, ""),
        (at("max-absorption", top=LIT), [BENT | {"surface_impedance": 2}], LIT, "not the bound's"),
        (
            at("max-absorption", top=LIT),
            [BENT],
            {"plane_wave": WAVE | {"travel": [0, 1, -1]}},
            "a different direction",
        ),
        (
            at("max-absorption", top=LIT),
            [BENT],
            {"plane_wave": WAVE | {"polarization": "lhcp"}},
            "a different polarization",
        ),
        (
            at("max-absorption", [REGION | {"pixels": [2, 1]}], LIT, conserve="local-power"),
            [BENT],
            LIT,
            "its own mesh",
        ),
    ],
)
def test_a_design_outside_the_bounds_terms_says_so(bound, regions, top, caveat):
    point, sentence = beside(run(bound), regions, top)
    assert bool(point.caveat) == bool(caveat)
    assert caveat in sentence
    kind = {"not self": "constraint", "asks": "constraint", "a different": "excitation"}
    kind |= {"not the": "material", "0.5 Ω": "material"}
    expected = next((kind[start] for start in kind if caveat.startswith(start)), "geometry")
    assert point.caveat_kinds == (expected,) * bool(caveat)


@pytest.mark.parametrize(
    ("options", "kinds", "words"),
    [
        ({}, ["null"], "does not meet the bound's null"),
        ({"self_resonant": True}, ["null", "constraint"], "does not meet the bound's conditions"),
    ],
)
def test_a_sweep_words_a_caveat_by_its_kinds(options, kinds, words):
    bound = run(at("min-q", nulls=[[0, 0, 1]], **options))
    design = design_from_result(run(at("simulate", [BENT], FED)), bound, "Bent")
    bound = replace(bound, designs=(design,))
    assert bound.to_dict()["designs"][0]["points"][0]["caveat_kinds"] == kinds
    (legend,) = figure_of(SWEEP, View(bound)).findobj(Legend)
    assert words in " ".join(legend.get_texts()[-1].get_text().split())


def test_a_caveat_without_a_kind_claims_nothing_from_its_sentence():
    stored = DesignPoint(hz=HZ, metrics={"q": 9.0}, caveat="It misses the bound's null.")
    assert caveats_in_short([stored]) == "may not meet the bound's conditions"
    assert caveats_in_short([replace(stored, caveat_kinds=("uncertain",))]) == "has an uncertain Q"


@pytest.mark.parametrize("seed", range(3))
def test_no_random_design_beats_any_bound_of_its_region(seed):
    random = np.random.default_rng(seed)
    impedance = str(complex(10 ** random.uniform(-1.5, 1.5), random.uniform(-5, 5)))
    hz, beam = random.uniform(3e8, 7e8), {"direction": random.normal(size=3).tolist()}
    travel = random.normal(size=3)
    lit = {"plane_wave": {"travel": travel.tolist(), "polarization": "rhcp"}}
    fixed = random.random((3, 6)) < 0.25 * (seed % 2)
    fixed[0, 2:4] = False

    def pixels(metal):
        rows = ["".join(row) for row in np.where(fixed, "U", np.where(metal, "C", "."))]
        return [drawn(*rows, surface_impedance=impedance)]

    def bound(kind, top=None, **options):
        return run(at(kind, pixels(True), top, hz, **options))

    antennas = [bound(kind) for kind in ("min-q", "min-dissipation")] + [bound("pareto", points=4)]
    antennas += [bound(kind, **beam) for kind in ("max-gain", "max-gain-over-q")]
    kinds = ("max-absorption", "max-scattering", "max-extinction")
    scatterers = [
        *(bound(kind, lit) for kind in kinds),
        bound(kinds[seed], lit, conserve="local-power"),
    ]
    assert scatterers[-1].points[0].bound <= scatterers[seed].points[0].bound
    for share in np.linspace(0.3, 1, 6):
        metal = random.random((3, 6)) < share
        metal[0, 2:4] = True
        for top, bounds in ((FED, antennas), (lit, scatterers)):
            simulated = run(at("simulate", pixels(metal), top, hz, direction=[0, 0, 1]))
            for result in bounds:
                design = design_from_result(simulated, result, "")
                factor = ratio(design, result, result.points[0])
                assert not design.points[0].caveat
                assert 0 < factor <= 1 if result.study.problem.kind[:3] == "max" else factor >= 1


def test_the_papers_resonator_nears_the_bound_at_its_resonance(tmp_path):
    plates, feeder = ["C....C.C....C"] * 4, "C...........C"
    rows = ["C" * 13, feeder, *plates, "CCCCCC.CCCCCC", *plates, feeder, "C" * 13]
    resonator = {"shape": "pixels", "size": [0.03, 0.03], "rows": rows}
    save_study(absorber(1e9, resonator, "simulate"), tmp_path / "resonator.toml")
    result = run(absorber([1.625e9, 1.6436e9], design=[{"path": str(tmp_path / "resonator.toml")}]))
    (design,) = result.designs
    away, resonant = (ratio(design, result, point) for point in result.points)
    assert away < 0.01 and 0.8 < resonant < 1
    assert "does not meet the bound's null" in design.points[1].caveat
    assert "more finely" in design.warnings[0]


def test_a_design_beside_a_specification_has_a_margin_of_its_own():
    def specification(efficiency):
        band = [HZ / 1.01, HZ * 1.01]
        return run(
            study("specification", [REGION], band=band, return_loss=10, efficiency=efficiency)
        )

    bound = specification(0.1)
    own, words = beside(bound)
    loaded = own.metrics["q"] * own.metrics["efficiency"]
    margin = 0.70273 / loaded / (1.01 - 1 / 1.01)  # 2Γ / (1 − Γ²) at 10 dB.
    assert f"margin is about {margin:.3g}" in words and "% of the limit" in words
    design, point = Design(name="", points=(own,)), bound.points[0]
    assert ratio(design, bound, point) == pytest.approx(margin / point.bound, rel=1e-4)
    assert comparable(design, bound) and not beats(design, bound, point)
    measured = Design(name="", points=(DesignPoint(hz=HZ, metrics={"q": loaded}),))
    assert ratio(measured, bound, point) == pytest.approx(ratio(design, bound, point))
    assert "efficiency is not known" in verdict(measured, bound, point)
    strict = specification(0.99)
    assert "is below the 99 % that is asked for" in beside(strict)[1]
    assert "material is better" in beside(strict, [BENT | {"surface_impedance": 0}])[1]
