"""An answer that no antenna could use says why, and a value that is zero prints as zero."""

import pytest

from funbo_engine import run
from funbo_engine.problems.metrics import without_rounding
from tests.studies import other_warnings, plate, point, study
from tests.summaries import table

COPPER = [plate(pixels=[4, 2], conductivity=5.8e7)]
ON_THE_GROUND = [plate(pixels=[4, 2], center=[0, 0, 2e-4])]
FEED = {"feed": [{"from": [0, -0.025, 0], "to": [0, 0.025, 0]}]}


def advice(found):
    return [text for text in found.warnings if "most likely because" in text]


@pytest.mark.parametrize(
    ("kind", "regions", "ka", "options", "start", "cause"),
    [
        ("min-q", COPPER, 0.001, {}, "A Q of 4.8e+09", "Check the units"),
        ("min-dissipation", COPPER, 0.001, {"self_resonant": True}, "An efficiency", "units"),
        (
            "max-gain",
            [plate(surface_impedance=1e9)],
            0.5,
            {"direction": [0, 0, 1]},
            "A gain",
            "poorly",
        ),
        ("min-q", ON_THE_GROUND, 0.1, {"top": {"ground_plane": {"z": 0}}}, "A Q", "ground"),
        ("simulate", COPPER, 0.5, {"top": FEED, "direction": [1, 0, 0]}, "A gain of 0 ", "null"),
    ],
)
def test_a_useless_answer_gets_one_sentence(kind, regions, ka, options, start, cause):
    (sentence,) = advice(point(kind, regions, ka, **options))
    assert sentence.startswith(start) and cause in sentence


def test_a_null_of_symmetry_does_not_keep_the_mesh_refining():
    top = FEED | {"tolerance": 0.1, "max_unknowns": 900}
    result = run(study("simulate", COPPER, 1.0, top, direction=[1, 0, 0]))
    assert result.points[0].limit.converged
    assert table(result, "Estimated")["Directivity"] == "0, within the error"


def test_an_ordinary_answer_gets_none():
    assert other_warnings(point("min-q", COPPER, 0.1)) == []


def test_the_field_in_a_null_of_symmetry_prints_as_zero():
    rows = table(run(study("simulate", COPPER, top=FEED, direction=[1, 0, 0])), "Figures")
    assert rows["Directivity"] == rows["Gain"] == rows["Directivity over Q"] == "0"
    assert without_rounding({"directivity": 1e-6}) == {"directivity": 1e-6}
