"""Each quantity has one unit in all the sentences, tables and plots of a run."""

import re

import pytest

from funbo_engine import run
from funbo_engine.export.figures import figure_of
from funbo_engine.plots.catalogue import CHARTS, SWEEP
from funbo_engine.plots.view import View
from funbo_engine.presentation.summary import summarize
from funbo_engine.units import Unit, prefixed_unit
from tests.studies import WAVE, plate, study
from tests.summaries import answer_line, full_text

SMALL = [plate(size=[100, 50], pixels=[4, 2], surface_impedance=0.01)]
MM = {"unit": "mm"}


def test_a_scatterer_has_one_unit_of_area_and_one_of_power():
    result = run(study("max-absorption", SMALL, top=MM | {"plane_wave": WAVE}))
    text = full_text(result)
    assert set(re.findall(r"\d (\w+²)", text)) == {"mm²"}
    assert set(re.findall(r"\d (\w?W)\b", text)) == {"µW"}
    in_table = float(re.search(r"Absorption cross-section +(\S+) mm²", text)[1])
    assert in_table == pytest.approx(
        1e6 * result.points[0].metrics["absorption_cross_section"], 1e-3
    )


def test_a_sweep_across_a_gigahertz_keeps_the_units_of_its_plot():
    top = MM | {"plane_wave": WAVE, "frequency": {"hz": [8e8, 1.2e9]}}
    result = run(study("max-absorption", SMALL, top=top))
    assert set(re.findall(r"\d+ \wHz", full_text(result))) == {"800 MHz", "1200 MHz"}
    (axes,) = figure_of(SWEEP, View(result, metric="absorbed_power")).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Frequency (MHz)", "Absorbed power (µW)")
    assert answer_line(result, result.points[1]).startswith(
        f"Pa ≤ {axes.lines[0].get_ydata()[1]:.4g} µW"
    )


def test_efficiency_is_always_in_per_cent():
    result = run(study("min-dissipation", SMALL, [0.4, 0.5], MM))
    (axes,) = figure_of(SWEEP, View(result, metric="efficiency")).axes
    assert axes.get_ylabel() == "Radiation efficiency (%)"
    assert axes.lines[0].get_ydata()[0] == pytest.approx(100 / (1 + result.points[0].bound))


@pytest.mark.parametrize(
    ("value", "text"), [(1234567.0, "1235000 mm²"), (0.012345, "0.01235 mm²"), (0.0, "0 mm²")]
)
def test_a_value_far_from_its_unit_is_still_plain(value, text):
    assert Unit(1.0, "mm²").text(value + 1e-9 * value) == text
    assert prefixed_unit(0.9999999, "W").name == "W"


@pytest.mark.parametrize(
    ("objectives", "words", "names"),
    [
        (["dissipation", "q"], "Bandwidth is traded for efficiency", ["Radiation Q", "Loss-to"]),
        (
            ["directivity", "q"],
            "Bandwidth is traded for directivity",
            ["Directivity", "Radiation Q"],
        ),
    ],
)
def test_a_front_says_what_is_traded_for_what(objectives, words, names):
    beam = {"direction": [1, 0, 0]} if "directivity" in objectives else {}
    options = {"objectives": objectives, "points": 5, "self_resonant": True} | beam
    result = run(study("pareto", SMALL, top=MM, **options))
    assert summarize(result).headline == f"{words} on this mesh"
    qs = [member.metrics["q"] for member in result.points[0].front]
    assert f"while Q rises from {min(qs):.4g} to {max(qs):.4g}" in full_text(result)
    (axes,) = figure_of(next(plot for plot in CHARTS if plot.name == "front"), View(result)).axes
    assert axes.get_xlabel().startswith(names[0]) and axes.get_ylabel().startswith(names[1])
