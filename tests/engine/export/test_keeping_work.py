"""No finished result is lost to a signal, a later run or a save."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import pandas
import pytest

from funbo_engine import Cancelled, InputError, run, save_project, save_study
from funbo_engine.cli import main
from funbo_engine.export.folder import write_folder
from funbo_engine.files import atomic_write
from funbo_engine.monitor import Monitor
from funbo_engine.plots.view import View
from funbo_engine.scratch import clear_abandoned
from funbo_engine.study.project.file import study_in
from tests.engine.export.test_out_folder import SMALL, names, saved
from tests.studies import study

posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX signals, modes or links.")
FORMATS = ["csv", "vtu"]


@pytest.fixture(scope="module")
def sweep():
    return run(study("min-q", SMALL, [0.3, 0.4, 0.5]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def first(result, count):
    return View(replace(result, points=result.points[:count]))


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_keeps_the_finished_points(tmp_path, name):
    """SIGHUP comes when the terminal has closed, so that nothing can be printed."""
    path = saved(tmp_path, "min-q", SMALL, {"start": 0.5, "stop": 0.8, "count": 5000})
    script = "import sys; from funbo_engine.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "run", path, "--out", tmp_path, "--formats", "csv"]
    screen, terminal = os.openpty()
    with subprocess.Popen(command, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        with os.fdopen(screen, "rb") as lines:
            next(line for line in lines if b"Finished 3 of" in line)
            if name == "SIGHUP":
                lines.close()
            process.send_signal(getattr(signal, name))
            assert name == "SIGHUP" or any(b"Every frequency" in line for line in lines)
        assert process.wait(60) == 128 + getattr(signal, name)
    table = pandas.read_csv(tmp_path / "results.csv")
    assert 3 <= len(table) < 5000 and (table["status"] == "optimal").all()
    note = f"This run has {len(table)} of its 5000 frequencies."
    assert set(table["warnings"]) == {note} == {(tmp_path / "INCOMPLETE.txt").read_text().strip()}


def test_a_partial_run_replaces_no_result(tmp_path, sweep):
    write_folder(View(sweep), tmp_path, FORMATS)
    before = contents(tmp_path)
    write_folder(first(sweep, 2), tmp_path, FORMATS)
    write_folder(first(sweep, 1), tmp_path, FORMATS)
    assert contents(tmp_path) == before
    for name, count in (("partial", 2), ("partial-2", 1)):
        assert len(pandas.read_csv(tmp_path / name / "results.csv")) == count
        assert f"{count} of its 3" in (tmp_path / name / "INCOMPLETE.txt").read_text()


def test_a_stopped_run_with_a_draft_at_every_frequency_is_partial(tmp_path, sweep):
    write_folder(View(sweep), tmp_path, ["csv"])
    write_folder(View(sweep), tmp_path, ["csv"], stopped=True)
    assert names(tmp_path) == {"results.csv", "partial"}
    assert "stopped" in (tmp_path / "partial" / "INCOMPLETE.txt").read_text()


def test_a_run_that_lost_points_does_not_replace_one_that_has_them(tmp_path, sweep):
    write_folder(View(sweep), tmp_path, ["csv"])
    points = (*sweep.points[:2], replace(sweep.points[2], status="failed"))
    written = write_folder(View(replace(sweep, points=points)), tmp_path, ["csv"])
    assert {path.parent.name for path in written} == {"partial"}


@pytest.mark.parametrize("recorded", [True, False])
def test_a_failed_run_keeps_the_complete_one(tmp_path, sweep, recorded, capsys):
    write_folder(View(sweep), out := tmp_path / "out", FORMATS)
    if not recorded:
        (out / ".funbo-run.json").unlink()
    before, path = contents(out), saved(tmp_path, "min-q", SMALL, 99.0)
    for _ in range(2):
        assert main(["run", path, "--out", str(out), "--formats", "csv"]) == 1
    assert contents(out) == before and "are kept" in capsys.readouterr().err
    assert names(out / "partial") == {"results.csv", "INCOMPLETE.txt"}
    assert not (out / "partial-2").exists()


def test_a_complete_run_removes_the_earlier_ones_files_and_no_others(tmp_path, sweep, capsys):
    write_folder(first(sweep, 2), out := tmp_path / "out", [*FORMATS, "json"])
    for name in ("notes.txt", "results.json"):
        (out / name).write_text("mine")
    path = saved(tmp_path, "min-q", SMALL)
    assert main(["run", path, "--out", str(out), "--formats", "csv,vtu"]) == 0
    assert names(out) == {"results.csv", "currents.vtu", "notes.txt", "results.json"}
    assert "not from this run (results.json)" in capsys.readouterr().err


def test_a_cancelled_export_leaves_the_folder_as_it_was(tmp_path, sweep):
    write_folder(View(run(study("min-q", SMALL))), tmp_path, FORMATS)
    before, told = contents(tmp_path), []
    monitor = Monitor(lambda _, message: told.append(message), lambda: len(told) > 2)
    with pytest.raises(Cancelled):
        write_folder(View(sweep), tmp_path, FORMATS, monitor=monitor)
    assert contents(tmp_path) == before


@posix
@pytest.mark.parametrize("name", [".", "results.csv"])
def test_a_protected_folder_or_result_is_refused_before_computing(tmp_path, sweep, name, capsys):
    write_folder(View(sweep), out := tmp_path / "out", ["csv"])
    (out / name).chmod(0o555)
    assert main(["run", saved(tmp_path, "min-q", SMALL), "--out", str(out)]) == 2
    printed = capsys.readouterr()
    assert "write-protected" in printed.err and "Finished" not in printed.err and not printed.out


def test_a_kill_leaves_the_old_file_and_its_scratch_is_cleared_later(tmp_path):
    (path := tmp_path / "a.toml").write_text("old")
    script = (
        "import os, sys, pathlib; from funbo_engine.files import atomic_write\n"
        "with atomic_write(pathlib.Path(sys.argv[1])) as f: f.write_text('half'); os._exit(9)"
    )
    assert subprocess.call([sys.executable, "-c", script, path]) == 9
    assert path.read_text() == "old" and len(names(tmp_path)) == 2
    with atomic_write(tmp_path / "b") as in_use:
        in_use.touch()
        assert names(tmp_path) == {"a.toml", in_use.name}
        clear_abandoned(tmp_path)
    assert names(tmp_path) == {"a.toml", "b"}


@posix
@pytest.mark.parametrize("name", ["a.toml", "a.funbo"])
def test_saving_respects_a_link_a_mode_and_write_protection(tmp_path, name):
    def save(ka):
        new = study("min-q", ka=ka)
        save_study(new, link) if name == "a.toml" else save_project(link, new)

    (tmp_path / "real").mkdir()
    real, link = tmp_path / "real" / name, tmp_path / name
    link.symlink_to(real)
    save(0.1)
    real.chmod(0o640)
    save(0.2)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    real.chmod(0o444)
    with pytest.raises(InputError, match="write-protected"):
        save(0.3)
    assert study_in(real).frequency.values == (0.2,) and names(real.parent) == {name}
