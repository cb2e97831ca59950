import json

import pytest

from funbo_engine import InputError, save_study
from funbo_engine.cli import main
from funbo_engine.study.convergence import converge
from tests.studies import optimal, plate, study


def test_a_coarse_shell_extrapolates_to_the_closed_form(tmp_path, capsys):
    shell = {"shape": "sphere", "radius": 2, "subdivisions": 1, "center": [1, 2, 3]}
    save_study(study("min-q", [shell], self_resonant=True), tmp_path / "shell.toml")
    assert main(["converge", str(tmp_path / "shell.toml"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [level["unknowns"] for level in found["levels"]] == [120, 480, 1920]
    assert found["extrapolated"] == pytest.approx(9.73524, rel=2e-4)


def test_the_plates_estimate_covers_a_much_finer_mesh():
    found = converge(study("min-q", self_resonant=True), 2000)
    fine = optimal("min-q", [plate(pixels=[28, 14], graded=True)], self_resonant=True).bound
    assert fine < found.levels[-1].bound
    assert abs(found.extrapolated - fine) < found.error_estimate < 0.03 * fine
    assert "±" in found.table()


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (study("min-q", ka=[0.1, 0.2]), "one frequency"),
        (study("characteristic-modes"), "no single bound"),
        (study("min-q", [plate(pixels=[30, 15])]), "coarser mesh"),
    ],
)
def test_what_cannot_be_refined_is_refused(problem, words):
    with pytest.raises(InputError, match=words):
        converge(problem)
