import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from funbo_engine import Cancelled, run, save_study
from funbo_engine.cli import main
from funbo_engine.package_data import examples
from tests.studies import absorber, study


def test_the_absorber_is_infeasible_low_and_bounded_higher():
    low, high = run(absorber([1.2e9, 1.6e9])).points
    assert (low.status, low.bound) == ("infeasible", None)
    assert (high.status, high.bound) == ("optimal", pytest.approx(2.28114e-5, rel=1e-3))
    assert high.proof.route == ("remove-affine", "centre", "general", "undo")


def test_progress_rises_and_a_cancel_keeps_finished_points():
    steps = []
    with pytest.raises(Cancelled) as cancelled:
        run(
            study("min-q", ka=[0.3, 0.4, 0.5]),
            steps.append,
            lambda: steps[-1:] and steps[-1].fraction > 0.5,
        )
    fractions = [step.fraction for step in steps]
    assert fractions == sorted(fractions)
    assert [point.ka for point in cancelled.value.result.points] == [0.3]


@pytest.mark.slow
def test_an_executor_gives_the_same_points():
    sweep = study("min-q", ka=[0.3, 6, 0.5])
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        spread = run(sweep, executor=executor).points
    assert [p.bound for p in spread] == pytest.approx([p.bound for p in run(sweep).points])


@pytest.mark.parametrize(("ka", "code", "status"), [(0.5, 0, "optimal"), (6, 1, "failed")])
def test_json_and_exit_status(ka, code, status, tmp_path, capsys):
    save_study(study("min-q", ka=ka), tmp_path / "s.toml")
    assert main(["run", str(tmp_path / "s.toml"), "--json"]) == code
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (printed["unknowns"], printed["points"][0]["status"]) == (99, status)
    assert ("bound" in printed["points"][0]) == (code == 0)


def test_bad_input_is_one_line_that_names_the_file(tmp_path, capsys):
    save_study(study("min-dissipation"), tmp_path / "pec.toml")
    for name in ("pec.toml", "absent.toml"):
        assert main(["run", str(tmp_path / name)]) == 2
        printed = capsys.readouterr()
        assert not printed.out
        assert name in printed.err
        assert printed.err.count("\n") == 1


def test_the_numbers_are_printed_although_a_figure_fails(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("funbo_engine.export.folder.figure_of", lambda *_, **__: 1 / 0)
    save_study(study("min-q"), tmp_path / "s.toml")
    assert main(["run", str(tmp_path / "s.toml"), "--json", "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr()
    assert json.loads(printed.out)["points"][0]["status"] == "optimal"
    assert "not every file was written" in printed.err


@pytest.mark.parametrize("path", [r"C:\Users\a.stl", r"parts\top.stl"])
def test_a_windows_path_in_double_quotes_gets_its_fix(tmp_path, capsys, path):
    (tmp_path / "s.toml").write_text(f'[[region]]\nshape = "file"\npath = "{path}"\n')
    assert main(["run", str(tmp_path / "s.toml")]) == 2
    assert "backslash" in capsys.readouterr().err


def test_the_table_for_people_needs_no_qt():
    script = (
        "import sys; from funbo_engine.cli import main; main(); print('PySide6' in sys.modules)"
    )
    command = [sys.executable, "-X", "utf8", "-c", script, "run", examples()["plate-q-fixed-mesh"]]
    output = subprocess.check_output(command, encoding="utf-8")
    assert "At most 1.88 % bandwidth (Q ≥ 37.48) on this mesh" in output
    assert output.split()[-1] == "False"
