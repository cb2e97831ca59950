"""Errors and points without a number say what is wrong in words that a program can use."""

import pickle
import re
from pathlib import Path

import pytest

from funbo_engine import InputError, load_project, load_study, run, save_project
from funbo_engine.errors import Code, Remedy
from tests.studies import plate, point, study

EDGE_ON = {"plane_wave": {"travel": [1, 0, 0], "polarization": [0, 0, 1]}}


def described(error):
    return error.code, error.key, error.remedies


def test_an_error_keeps_its_code_through_keys_files_and_processes(tmp_path):
    (tmp_path / "s.toml").write_text(
        "frequency.ka = 0.5\nproblem = {kind = 'min-q', directivity = 2}\n"
        "[[region]]\nshape = 'sphere'\nradius = 1"
    )
    expected = "needs-direction", "problem.directivity", ("choose-direction",)
    for read in (lambda: load_study(tmp_path / "s.toml"), lambda: study("min-q", directivity=2)):
        with pytest.raises(InputError) as caught:
            read()
        copy = pickle.loads(pickle.dumps(caught.value))
        assert described(caught.value) == described(copy) == expected
        assert str(copy) == str(caught.value)


def test_the_key_counts_entries_from_one():
    with pytest.raises(InputError) as caught:
        study("min-q", [plate(), plate(size=[1, -1])])
    assert described(caught.value) == ("invalid-input", "region[2].size[2]", ())


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        ("min-q", {"ka": 1e-6}, ("size-out-of-range", "frequency", ("raise-frequency",))),
        ("simulate", {"top": EDGE_ON}, ("no-coupling", "plane_wave", ("turn-plane-wave",))),
        (
            "min-q",
            {"direction": [1, 0, 0], "polarization": [0, 0, 1], "directivity": 1},
            ("no-field", "problem.direction", ("choose-direction", "choose-polarization")),
        ),
    ],
)
def test_a_point_without_a_number_keeps_its_code(kind, options, expected, tmp_path):
    result = run(study(kind, **options))
    save_project(tmp_path / "p.funbo", result.study, [result])
    (loaded,) = load_project(tmp_path / "p.funbo").runs[0].points
    assert described(result.points[0]) == described(loaded) == expected
    data = loaded.to_dict()
    assert (data["code"], data["key"], tuple(data["remedies"])) == expected


def test_the_remedy_of_an_infeasible_point_gives_a_bound():
    pixel = [plate(pixels=[1, 1])]
    found = point("min-q", pixel, direction=[0, 0, 1], directivity=30)
    assert found.status == "infeasible"
    assert described(found) == ("constraints-not-met", "", ("lower-directivity",))
    lowered = point("min-q", pixel, direction=[0, 0, 1], directivity=1)
    assert lowered.status == "optimal" and "code" not in lowered.to_dict()


def test_the_manual_lists_every_code_and_remedy():
    page = (Path(__file__).parents[3] / "docs/reference/errors.md").read_text("utf-8")
    for table, words in zip(page.split("\n## ")[1:3], (Code, Remedy), strict=True):
        first_column = " ".join(re.findall(r"(?m)^\|(.*?)\|", table))
        assert set(re.findall(r"`(.*?)`", first_column)) == set(words)
