"""The verdict on a band, held against circuits, simulated antennas and a brute-force dual."""

import csv
import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import scipy.linalg
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

from funbo_engine import InputError, run, save_study, study_from_dict, study_to_dict
from funbo_engine.cli import main
from funbo_engine.export.data import write_data
from funbo_engine.plots.catalogue import EFFICIENCY, SWEEP
from funbo_engine.plots.specification import efficiency_curve
from funbo_engine.plots.view import View
from funbo_engine.problems.bands import PRESETS, Band
from funbo_engine.problems.bandwidth import centre_matched_band, reflection, widest_band
from funbo_engine.problems.limit import Estimate, Limit
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import at_frequency
from funbo_engine.study.project.file import load_project, save_project
from tests.studies import plate, study
from tests.summaries import answer_line, full_text

BAND = (419988430, 433644814)
"""3.2 % wide, at ka = 0.5 of the plate."""


def asked(regions=None, top=None, **options):
    options = {"band": BAND, "return_loss": 10, "efficiency": 0.7} | options
    return study("specification", regions, top=top, **options)


@cache
def lossy(efficiency):
    return run(asked([plate(pixels=[4, 2], surface_impedance=0.3)], efficiency=efficiency))


def around(hz, fraction):
    high = (fraction + math.hypot(fraction, 2)) / 2
    return [hz / high, hz * high]


def best_match(impedance, band, resonators):
    """The lowest peak of |Γ| in the band, with a coil or capacitor, a transformer and a tank."""
    centre = math.sqrt(band[0] * band[1])
    f, middle = np.linspace(*band, 21) / centre, impedance(centre)
    own, detuning = impedance(f * centre), (f - 1 / f) / (f[-1] - f[0])

    def peak(values):
        tuner = (values[1] * middle.real - middle.imag) * (f if middle.imag < 0 else 1 / f)
        admittance = middle.real / (own + 1j * tuner)
        admittance += 1j * (values[2] * detuning + values[3]) * (resonators - 1)
        admittance *= math.exp(values[0])
        return np.abs((1 - admittance) / (1 + admittance)).max()

    start = np.array([0.3, 0.0, 0.4, 0.0])
    options = {
        "maxfev": 600 if resonators > 1 else 200,
        "initial_simplex": np.vstack([start, start + 0.2 * np.eye(4)]),
    }
    return minimize(peak, start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("resonators", [1, 2])
@pytest.mark.parametrize("return_loss", [6, 10])
def test_the_best_network_on_a_series_circuit_just_covers_the_widest_band(resonators, return_loss):
    band = around(1.0, widest_band(37, return_loss, str(resonators)))
    found = best_match(lambda f: 1 + 37j * (f - 1 / f), band, resonators)
    assert reflection(return_loss) * (1 - 1e-3) < found < reflection(return_loss) * 1.01
    assert widest_band(37, return_loss) > centre_matched_band(37, return_loss)


def test_a_simulated_and_matched_dipole_never_beats_the_band_where_the_model_holds():
    strip = [plate(size=[1, 0.01], pixels=[16, 1])]
    feed = {"feed": [{"from": [0, -0.005, 0], "to": [0, 0.005, 0]}]}
    points = run(study("simulate", strip, np.geomspace(0.6, 1.9, 16).tolist(), feed)).points
    values = [p.hz * complex(p.metrics["resistance"], p.metrics["reactance"]) for p in points]
    spline, shares = CubicSpline([p.hz for p in points], values), []
    bands = [around(hz, 0.01) for hz in (80e6, 115e6, 140e6)]
    for efficiency, level, resonators in ((1, 10, 1), (1, 10, 2), (0.4, 10, 1), (0.7, 6, 2)):
        question = {"efficiency": efficiency, "return_loss": level, "resonators": resonators}
        for point in run(asked(strip, band=bands, **question)).points:
            if point.verdict_reason == "outside-model":
                continue
            resistor = spline(point.hz).real / point.hz * (1 / efficiency - 1)
            band = around(point.hz, point.metrics["widest_band"])
            found = best_match(lambda hz, r=resistor: spline(hz) / hz + r, band, resonators)
            shares.append(reflection(level) / found)
    # Near its own resonance the dipole is almost the best antenna on its strip.
    assert len(shares) >= 8 and 0.93 < max(shares) < 1


@pytest.mark.parametrize(
    ("resonators", "margin", "verdict"),
    [(1, 0.837081, "impossible"), (2, 1.95929, "not-ruled-out"), ("any", 3.25055, "not-ruled-out")],
)
def test_the_margin_follows_from_the_plates_lowest_q(resonators, margin, verdict):
    point = run(asked([plate(pixels=[10, 5])], resonators=resonators)).points[0]
    assert (point.verdict, point.status) == (verdict, "optimal")
    assert point.metrics["margin"] == pytest.approx(margin, rel=1e-3)


def test_an_efficiency_that_costs_q_agrees_with_a_brute_force_dual():
    result = lossy(0.9)
    point, operators = result.points[0], prepare(result.study).operators(0)[0]
    factor, loss = operators.radiation_factor, operators.loss.toarray()
    radiation = factor.T @ factor

    def dual(values):
        share, weight = np.tanh(values[0]), math.exp(values[1])
        cost = (operators.stored + share * operators.reactance) / 2 + weight * loss
        return weight / 9 - 1 / scipy.linalg.eigvalsh(radiation, cost)[-1]

    q = -minimize(dual, [-0.5, 3.0], method="Nelder-Mead").fun
    assert point.status == "optimal" and point.metrics["efficiency"] == pytest.approx(0.9)
    assert q > 1.03 * lossy(0.1).points[0].metrics["q"]
    assert point.bound == pytest.approx(widest_band(0.9 * q, 10) / Band(*BAND).fraction, rel=1e-4)
    # The curve of another efficiency's run is a close ceiling at this one.
    efficiencies, loaded = efficiency_curve(lossy(0.1).points[0].trade_off, 0.05)
    assert 0.97 < np.interp(-0.9, -efficiencies, loaded) / (0.9 * q) < 1.001


def test_an_efficiency_that_no_current_reaches_is_impossible_at_any_bandwidth():
    result = lossy(0.99)
    point = result.points[0]
    least = run(study("min-dissipation", [plate(pixels=[4, 2], surface_impedance=0.3)])).points[0]
    assert (point.verdict, point.verdict_reason) == ("impossible", "efficiency-too-high")
    assert point.metrics["margin"] == 0
    assert point.metrics["least_dissipation"] == pytest.approx(least.bound, rel=1e-4)
    assert "efficiency ≤" in answer_line(result, point) and "No matching network" in full_text(
        result
    )


@pytest.mark.parametrize(
    ("value", "error", "converged", "reason"),
    [
        (0.98, 0.01, True, "band-too-wide"),
        (0.995, 0.01, True, "too-close-to-call"),
        (1.005, 0.01, True, "too-close-to-call"),
        (1.02, 0.01, True, "within-limits"),
        (0.98, 0.01, False, "too-close-to-call"),
    ],
)
def test_a_margin_inside_its_error_is_too_close_to_call(value, error, converged, reason):
    result = lossy(0.9)
    limit = Limit(metric="margin", value=value, error=error, converged=converged)
    point = replace(result.points[0], limit=limit)
    assert point.verdict_reason == reason
    assert (point.verdict == "impossible") == (reason == "band-too-wide")
    assert answer_line(result, point).startswith("Too close") == (reason == "too-close-to-call")


def test_an_efficiency_inside_its_error_is_too_close_to_call():
    others = {"least_dissipation": Estimate(0.0102, 0.0002)}
    limit = Limit(metric="margin", value=0.0, error=0.0, converged=True, others=others)
    assert replace(lossy(0.99).points[0], limit=limit).verdict_reason == "too-close-to-call"


def test_a_coarse_mesh_rules_out_what_the_region_itself_allows():
    exact = widest_band(0.7 * 36.02, 10)  # The plate's Q on ever finer meshes.
    band = around(Band(*BAND).centre, exact / 1.03)
    coarse = run(asked(band=band)).points[0]
    assert coarse.verdict == "impossible" and "before you rely" in coarse.warnings[-1]
    point = run(asked(top={"tolerance": 0.02}, band=band)).points[0]
    assert point.verdict == "not-ruled-out" and point.limit.metric == "margin"
    assert point.limit.value == pytest.approx(1.03, rel=0.02)
    q = run(study("min-q", ka=point.ka, top={"tolerance": 0.02})).points[0].limit
    assert point.limit.error / point.limit.value == pytest.approx(q.error / q.value, rel=0.05)


@pytest.mark.parametrize("hz", [1.2e9, 3e9])
def test_no_band_is_called_impossible_where_q_is_low_or_has_no_meaning(hz):
    result = run(asked([plate(pixels=[8, 4])], band=around(hz, 1.0)))
    point = result.points[0]
    assert point.metrics.get("margin", 0) < 1
    assert (point.verdict, point.verdict_reason) == ("not-ruled-out", "outside-model")
    assert "no firm limit" in answer_line(result, point)


def test_a_sheet_on_the_ground_has_the_band_of_its_lowest_q():
    sheet, top = [plate(center=[0, 0, 0.02])], {"ground_plane": {"z": 0}}
    point = run(asked(sheet, top)).points[0]
    q = run(study("min-q", sheet, point.ka, top)).points[0].bound
    assert point.metrics["loaded_q"] == pytest.approx(0.7 * q) and point.verdict == "impossible"


def test_the_loss_of_a_board_counts_although_the_metal_is_perfect():
    board = {"shape": "box", "size": [0.1, 0.05, 0.01], "center": [0, 0, -0.005]}
    board |= {"material": "fr-4", "edge_length": 0.06}
    regions = [plate(pixels=[2, 1]), board]
    loose = run(asked(regions, efficiency=0.2)).points[0]
    own = loose.metrics["efficiency"]
    assert 0.2 < own < 0.99 and loose.metrics["lost_power_metal"] == 0
    tight = run(asked(regions, efficiency=own + 0.002)).points[0]
    assert tight.metrics["efficiency"] == pytest.approx(own + 0.002)
    assert tight.metrics["q"] > loose.metrics["q"] and tight.status == "optimal"


@pytest.mark.parametrize("efficiency", [0.1, 0.9, 0.99])
def test_the_proof_is_verified_and_a_changed_figure_is_caught(efficiency):
    result = lossy(efficiency)
    point = result.points[0]

    def outcomes(**changes):
        changed = replace(result, points=(replace(point, **changes),))
        return {f.outcome for checked in verify_run(changed) for f in checked.findings}

    assert outcomes() == {"holds"}
    assert "fails" in outcomes(bound=0.999 * point.bound or 0.5)
    assert "fails" in outcomes(band=Band(4e8, 5e8))
    for key in point.metrics.keys() - {"reactive_power"}:
        assert "fails" in outcomes(metrics=point.metrics | {key: 1.01 * point.metrics[key] or 1})
    first, *rest = point.trade_off
    assert "fails" in outcomes(trade_off=(replace(first, bound=1.01 * first.bound), *rest))


def test_several_bands_are_judged_one_by_one_and_survive_projects_and_exports(tmp_path, capsys):
    result = run(asked(band=[BAND, "ISM 433"]))
    assert [p.verdict for p in result.points] == ["impossible", "not-ruled-out"]
    assert "does not prove that one antenna meets them all" in full_text(result)
    alone = run(at_frequency(result.study, result.points[1].hz)).points
    assert [p.bound for p in alone] == pytest.approx([result.points[1].bound])
    save_project(tmp_path / "tag.funbo", result.study, [result])
    (stored,) = load_project(tmp_path / "tag.funbo").runs
    assert stored.to_dict() == result.to_dict() and stored.study == result.study
    assert main(["verify", str(tmp_path / "tag.funbo")]) == 0
    for suffix in ("csv", "json", "npz"):
        write_data(result, tmp_path / f"tag.{suffix}")
    with (tmp_path / "tag.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[1]
    assert (row["verdict"], float(row["band_low (Hz)"])) == ("not-ruled-out", 433.05e6)
    assert json.loads((tmp_path / "tag.json").read_text())["points"][0]["band"] == list(BAND)
    assert list(np.load(tmp_path / "tag.npz")["verdict"]) == ["impossible", "not-ruled-out"]


@pytest.mark.parametrize(
    "band",
    [
        [2.4e9, 2.4835e9],
        ["2.4 GHz", "2483.5 MHz"],
        "2400 to 2483.5 MHz",
        "2400–2483,5mhz",
        "ISM 2400",
        ["ism-2400"],
        [[2.4e9, 2.4835e9]],
    ],
)
def test_a_band_can_be_written_in_many_ways(band):
    found = asked(band=band)
    assert found.problem.options.band == (Band(2.4e9, 2.4835e9),)
    assert found.frequency.values == (math.sqrt(2.4e9 * 2.4835e9),)
    assert study_from_dict(study_to_dict(found)) == found


def test_every_preset_is_found_by_its_name_and_by_its_text():
    for name, preset in PRESETS.items():
        for text in (name.upper().replace("-", " "), preset.band.text):
            assert asked(band=text).problem.options.band == (preset.band,)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band": [2e9, 1e9]}, "lower edge"),
        ({"band": 2.4e9}, "two edges"),
        ({"band": []}, "Give 2"),
        ({"band": "2400 to 2483"}, "no unit"),
        ({"band": "ism-869"}, "ism-868"),
        ({"band": ["ism-868", "863 to 870 MHz"]}, "same centre"),
        ({"efficiency": 70}, "70 %"),
        ({"efficiency": 0}, "too small"),
        ({"return_loss": 0}, "0.5 dB"),
        ({"resonators": 0}, "too small"),
        ({"top": {"frequency": {"ka": 0.5}}}, r"Remove \[frequency\]"),
    ],
)
def test_bad_input_names_its_fix(options, words):
    with pytest.raises(InputError, match=words):
        asked(**options)


def test_the_plot_puts_the_specification_on_the_side_of_its_verdict():
    figure = Figure()
    EFFICIENCY.draw(figure, View(result := lossy(0.9)))
    (axes,) = figure.axes
    (x, y), curve = axes.lines[-1].get_xydata()[0], axes.lines[0].get_xydata()[1:]
    assert (x, y) == pytest.approx((3.2, 90))
    reach = np.interp(-y, -curve[:, 1], curve[:, 0])
    assert reach / x == pytest.approx(result.points[0].bound, rel=2e-3)


def test_a_q_sweep_shows_its_bandwidth_and_the_q_that_is_required():
    result = run(study("min-q", ka=[0.4, 0.5], bandwidth="3 %", return_loss=6))
    product = 2 * 10**-0.3 / (1 - 10**-0.6)

    def heights(metric):
        SWEEP.draw(figure := Figure(), View(result, metric=metric))
        return [line.get_ydata()[-1] for line in figure.axes[0].lines]

    q = result.points[1].bound
    assert heights("q") == pytest.approx([q, product / 0.03])
    assert heights("widest_band") == pytest.approx([100 * product / q, 3])
    assert f"requires Q ≤ {product / 0.03:.4g}" in full_text(result)


@pytest.mark.parametrize("accuracy", ["normal", "high"])
def test_a_region_without_a_q_has_an_answer(accuracy, tmp_path, capsys):
    large = asked([plate(pixels=[8, 4])], {"accuracy": accuracy}, band=around(3e9, 0.1))
    save_study(large, tmp_path / "large.toml")
    assert main(["run", str(tmp_path / "large.toml")]) == 0
    text = capsys.readouterr().out
    assert "Not ruled out" in text and "Failed" not in text and "The bound holds" not in text
    save_project(tmp_path / "large.funbo", large, [run(large)])
    assert load_project(tmp_path / "large.funbo").runs[0].points[0].status == "no-bound"
    assert main(["verify", str(tmp_path / "large.funbo")]) == 0


def test_the_efficiency_that_is_advised_is_enough():
    widest = lossy(0.7).points[0].metrics["widest_band"]
    band = around(Band(*BAND).centre, widest / 0.998)
    result = run(asked([plate(pixels=[4, 2], surface_impedance=0.3)], band=band))
    assert "accept about 69 % efficiency" in full_text(result)
