import io
import json
import os
import re
import sys
import threading
from dataclasses import replace
from itertools import pairwise

import pytest

from funbo_engine import save_study
from funbo_engine.cli import main, progress_bar
from funbo_engine.cli.progress_bar import time_left_text
from funbo_engine.monitor import Monitor
from funbo_engine.study.drivers.mesh_convergence import converge
from funbo_engine.study.execution.cost import estimate
from funbo_engine.study.execution.time_left import TimeLeft, expected_seconds
from funbo_engine.study.model import Vary
from tests.studies import plate, study

BAR = re.compile(r" *(\d+)% \|.{16}\| \d\d:\d\d, (about \d+ \w+ left|time left not yet known)\. ")


def test_the_time_left_starts_from_the_model_and_counts_down():
    left = TimeLeft([60.0, 40.0])
    assert (left.seconds(0.0), left.seconds(30.0), left.seconds(101.0)) == (100.0, 70.0, None)
    left.advance(0, 1.0, 60.0)
    assert left.fraction == pytest.approx(0.6)
    assert (left.seconds(60.0), left.seconds(70.0)) == pytest.approx((40.0, 30.0))
    assert left.seconds(300.0) > left.seconds(200.0) > 0


@pytest.mark.parametrize("true_total", [35.0, 100.0, 300.0, 3000.0])
def test_the_measured_pace_corrects_the_model(true_total):
    left, errors = TimeLeft([100.0]), []
    for share in (0.1, 0.5, 0.9):
        left.advance(0, share, share * true_total)
        ratio = left.seconds(share * true_total) / ((1 - share) * true_total)
        errors.append(max(ratio, 1 / ratio))
    assert errors[0] < 3 and errors[1] < 1.7 and errors[2] < 1.25


def test_a_refused_study_does_not_count_as_work_that_was_done_quickly():
    left = TimeLeft([1000.0, 100.0])
    left.drop(0, 0.0)
    left.advance(1, 0.5, 50.0)
    assert (left.fraction, left.seconds(50.0)) == pytest.approx((0.5, 50.0))


def test_on_a_cluster_only_the_measured_pace_counts():
    left = TimeLeft([1000.0], local=False)
    assert left.seconds(1.0) is None
    left.advance(0, 0.25, 5.0)
    assert left.seconds(5.0) == pytest.approx(15.0)


def test_the_model_covers_every_frequency_value_and_halving():
    one = study("min-q", [plate(pixels=[32, 16])])
    seconds = estimate(one, 3024).seconds
    sweep = study("min-q", [plate(pixels=[32, 16])], [0.4, 0.5])
    assert expected_seconds(one) == seconds
    varied = replace(sweep, vary=Vary(parameter="size.x", values=(1, 2, 3)))
    assert expected_seconds(varied) == pytest.approx(3 * estimate(sweep, 3024).seconds)
    assert expected_seconds(one, 13_000) == seconds + estimate(one, 4 * 3024).seconds


def test_halving_reports_progress_within_its_last_and_longest_mesh():
    reports = []
    converge(study("min-q", [plate(pixels=[4, 2])]), 800, Monitor(lambda *a: reports.append(a)))
    assert all(a[0] <= b[0] for a, b in pairwise(reports))
    last = [fraction for fraction, words in reports if words == "Solving with 744 unknowns"]
    assert last[0] < 0.6 and last[-1] > 0.8


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.1, "1 s"), (23, "25 s"), (58, "1 min"), (1000, "17 min"), (6000, "1.7 h"), (5e5, "140 h")],
)
def test_the_time_left_is_rounded(seconds, words):
    assert time_left_text(seconds) == f"about {words} left"


@pytest.fixture
def sweep_file(tmp_path, monkeypatch):
    monkeypatch.setattr(progress_bar, "_DELAY_SECONDS", 0.0)
    monkeypatch.setattr(progress_bar, "_REFRESH_SECONDS", 0.002)
    monkeypatch.setenv("TERM", "xterm")
    save_study(study("min-q", ka=[0.4, 0.5, 0.6]), path := tmp_path / "{sweep}.toml")
    return str(path)


def on_a_terminal(arguments, monkeypatch):
    """All that the command writes to standard error, if that is a terminal."""
    termios, received = pytest.importorskip("termios"), []
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, 80))

    def read():
        try:
            while chunk := os.read(screen, 4096):
                received.append(chunk)
        except OSError:
            pass  # That is how Linux tells that the other end has closed.

    (reader := threading.Thread(target=read)).start()
    with io.TextIOWrapper(io.FileIO(device, "w"), "utf-8", line_buffering=True) as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        status = main(arguments)
        monkeypatch.setattr(sys, "stderr", sys.__stderr__)
    reader.join()
    os.close(screen)
    assert status == 0
    return b"".join(received).decode()


def what_stays(text):
    """The lines on the screen at the end, where a carriage return lets text be overwritten."""
    lines = []
    for line in text.split("\n"):
        shown = ""
        for piece in line.split("\r"):
            shown = piece + shown[len(piece) :]
        lines.append(shown.rstrip())
    return lines


def test_a_terminal_shows_the_bar_and_keeps_the_same_text_as_a_pipe(
    sweep_file, capsys, monkeypatch
):
    arguments = ["run", sweep_file, sweep_file]
    assert main(arguments) == 0
    piped = capsys.readouterr()
    assert "\r" not in piped.err and not BAR.search(piped.err)
    shown = on_a_terminal(arguments, monkeypatch)
    assert what_stays(shown) == piped.err.split("\n")
    shares = [int(found[1]) for found in BAR.finditer(shown)]
    assert shares == sorted(shares) and shares[0] < 50 < shares[-1]
    assert max(len(piece) for piece in re.split("[\r\n]", shown) if BAR.match(piece)) <= 80


@pytest.mark.parametrize(
    "words",
    [
        ["run", "--vary", "size.x", "--values", "0.1,0.12"],
        ["run", "--tolerance", "1%"],
        ["converge", "--max-unknowns", "1200"],
        ["converge", "--tolerance", "1%"],
    ],
)
def test_the_bar_leaves_json_whole_and_nothing_on_the_screen(
    words, sweep_file, capsys, monkeypatch
):
    save_study(study("min-q"), sweep_file)
    shown = on_a_terminal([*words, sweep_file, "--json"], monkeypatch)
    assert BAR.search(shown) and what_stays(shown) == [""]
    assert json.loads(capsys.readouterr().out)
