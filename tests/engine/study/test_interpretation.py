import re
from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import run
from funbo_engine.problems.bandwidth import centre_matched_band
from funbo_engine.study.postprocess.metric_values import metric_value, side_of
from tests.studies import WAVE, plate, study
from tests.summaries import answer_line, explanation

LOSSY = [plate(pixels=[10, 5], surface_impedance=0.01)]


def words(result, return_loss=10.0):
    return " ".join(explanation(result, result.points[0], return_loss))


@pytest.mark.parametrize("return_loss", [3.0, 10.0, 20.0])
def test_the_bandwidth_is_that_of_a_matched_series_circuit(return_loss):
    frequencies = np.linspace(0.9, 1.1, 400_001)
    impedance = 1 + 37j * (frequencies - 1 / frequencies)
    matched = -20 * np.log10(np.abs((impedance - 1) / (impedance + 1)) + 1e-12) >= return_loss
    width = np.ptp(frequencies[matched])
    assert centre_matched_band(37, return_loss) == pytest.approx(width, rel=1e-3)


def test_q_is_told_as_bandwidth_and_against_chu():
    result = run(study("min-q", LOSSY, self_resonant=True))
    assert "allows at most 1.88 % bandwidth (8 MHz)" in words(result)
    assert "allows at most 3.57 %" in words(result, 6.0)
    assert "3.75 × Chu's limit" in words(result)


def test_loss_is_told_as_efficiency_and_in_the_papers_normalized_form():
    result = run(study("min-dissipation", LOSSY, self_resonant=True))
    assert "efficiency is at most 98.3 %" in words(result)
    assert "δ = 41" in words(result)
    assert side_of(result, "dissipation") is True
    assert side_of(result, "efficiency") is False


def test_only_what_follows_from_the_bound_is_called_one():
    result = run(study("min-dissipation", LOSSY, self_resonant=True))
    assert side_of(result, "q") is None
    assert "bandwidth" not in words(result)


def test_a_bound_that_is_not_reached_is_read_from_the_bound():
    region = [plate(surface_impedance=5, pixels=[4, 2])]
    result = run(study("max-scattering", region, top={"plane_wave": WAVE}, conserve="local-power"))
    point = result.points[0]
    limit = metric_value(result, point, "scattering_cross_section")
    assert limit == pytest.approx(point.bound * 2 * 376.7303, rel=1e-6)
    assert limit > point.metrics["scattering_cross_section"]


def test_a_lossy_designs_bandwidth_is_that_of_its_input_impedance():
    strip = [plate(size=[0.1, 0.005], pixels=[8, 1], surface_impedance=2)]
    feed = {"feed": [{"from": [0, -1, 0], "to": [0, 1, 0]}]}
    result = run(study("simulate", strip, [0.5, 0.505], feed))
    here, above = (complex(p.metrics["resistance"], p.metrics["reactance"]) for p in result.points)
    q = abs((above - here) / 0.01 + 1j * abs(here.imag)) / (2 * here.real)
    told = float(re.search(r"losses widen the band to about ([\d.]+) %", words(result))[1])
    assert told == pytest.approx(100 * centre_matched_band(q, 10.0), rel=0.05)


def test_a_front_with_a_gap_is_not_said_to_be_unbeatable():
    result = run(study("pareto", [plate(pixels=[4, 2], surface_impedance=0.01)], points=3))
    assert "No antenna" in words(result)
    loose = replace(result.points[0], status="bound-only", gap=0.1)
    assert "No antenna" not in words(replace(result, points=(loose,)))


def test_the_lowest_loss_is_headed_with_its_efficiency():
    result = run(study("min-dissipation", LOSSY, self_resonant=True))
    assert answer_line(result, result.points[0]) == "η ≤ 98.3 %, δ ≥ 0.01753 on this mesh"
