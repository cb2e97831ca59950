"""A bug is never blamed on the user's file, and its traceback can be quoted in a report."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import InputError, load_project, run, save_project, save_study
from funbo_engine.cli import main
from funbo_engine.geometry import readers
from funbo_engine.geometry.boards.reading import read_board
from funbo_engine.geometry.readers.base import Request
from funbo_engine.problems import KINDS
from tests.studies import study

SQUARE = "v 0 0 0\nv {0} 0 0\nv {0} 1 0\nv 0 1 0\nf 1 2 3\nf 1 3 4\n"


def _mesh(folder):
    (folder / "a.obj").write_text(SQUARE.format(1))
    return lambda: readers.read(Request(folder / "a.obj"))


def _board(folder):
    head = "%TF.FileFunction,{}*%\n%FSLAX46Y46*%\n%MOMM*%\n%ADD10C,0.1*%\nD10*\n"
    corners = ((0, 0), (9, 0), (9, 9), (0, 9), (0, 0))
    rim = "".join(f"X{x}000000Y{y}000000D0{1 + (not n)}*\n" for n, (x, y) in enumerate(corners))
    for name, function in (("rim", "Profile,NP"), ("top", "Copper,L1,Top")):
        (folder / f"{name}.gbr").write_text(f"{head.format(function)}{rim}M02*\n")
    return lambda: read_board(folder)


def _project(folder):
    result = run(study("min-q"))
    save_project(folder / "a.funbo", result.study, [result])
    return lambda: load_project(folder / "a.funbo")


READERS = {
    "funbo_engine.geometry.readers.meshes.collector.FaceCollector.add": _mesh,
    "funbo_engine.geometry.boards.gerber.apertures.curves.disc": _board,
    "funbo_engine.storage.Real.read": _project,
}


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


@pytest.mark.parametrize("inside", READERS)
def test_a_reader_tells_a_bug_and_a_lack_of_memory_from_damage(inside, tmp_path, monkeypatch):
    read = READERS[inside](tmp_path)
    for bug in (NameError, AttributeError, IndexError, TypeError):
        monkeypatch.setattr(inside, raising(bug))
        with pytest.raises(bug):
            read()
    monkeypatch.setattr(inside, raising(MemoryError))
    with pytest.raises(InputError, match="memory ran out") as caught:
        read()
    assert caught.value.code == "out-of-memory"
    monkeypatch.setattr(inside, raising(ValueError))
    with pytest.raises(InputError, match=r"damaged|cannot be read"):
        read()


@pytest.fixture
def broken_solver(monkeypatch):
    def faulty_solver(context, options):
        return 1 / 0

    monkeypatch.setitem(KINDS, "min-q", replace(KINDS["min-q"], solve=faulty_solver))


def test_a_script_and_a_project_keep_the_traceback(broken_solver, tmp_path, caplog):
    result = run(study("min-q"))
    assert result.points[0].code == "internal-error" and "in faulty_solver" in caplog.text
    save_project(tmp_path / "p.funbo", result.study, [result])
    (loaded,) = load_project(tmp_path / "p.funbo").runs
    assert "in faulty_solver" in loaded.points[0].traceback
    assert "in faulty_solver" in loaded.to_text(details=True)


def test_the_command_line_keeps_the_traceback(broken_solver, tmp_path, capsys, caplog):
    save_study(study("min-q"), tmp_path / "s.toml")
    assert main(["run", str(tmp_path / "s.toml"), "--json"]) == 1
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert "in faulty_solver" in point["traceback"] and "in faulty_solver" in caplog.text


def test_a_file_that_keeps_its_size_and_its_time_is_read_again(tmp_path):
    path, widths = tmp_path / "plate.obj", []
    for width in (2, 3):
        path.write_text(SQUARE.format(width))
        os.utime(path, ns=(10**18, 10**18))
        result = run(study("min-q", [{"shape": "file", "path": str(path), "unit": "m"}]))
        widths.append(np.ptp(result.structure.mesh.nodes[:, 0]))
    assert widths == pytest.approx([2, 3])
