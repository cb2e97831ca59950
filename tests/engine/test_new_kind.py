"""A new kind of problem needs its own package, a presenter and its lines in two registries."""

import csv
import json
import math

import numpy as np
import pytest
from pypdf import PdfReader

from funbo_engine import export_result, load_project, run, save_project, save_study
from funbo_engine.cli import main
from funbo_engine.documentation.pages import page_text
from tests.trial_kind.registry import register, two_dipoles


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    register(monkeypatch)


def test_it_reaches_every_data_file_and_agrees_with_a_simulation(tmp_path):
    result = run(two_dipoles())
    export_result(result, tmp_path / "new", ["json", "csv", "npz", "mat", "vtu", "touchstone"])
    export_result(run(two_dipoles("simulate")), tmp_path / "old", ["npz"])
    new, old = (np.load(tmp_path / name / "results.npz") for name in ("new", "old"))
    assert new["metric_coupling"] == pytest.approx(abs(old["feed_s"][:, 1, 0]) ** 2)
    assert new["feed_s"] == pytest.approx(old["feed_s"])
    assert new["port_current"].sum(axis=1) == pytest.approx(old["current"])
    points = json.loads((tmp_path / "new/results.json").read_text())["points"]
    assert [point["correlation"] for point in points] == list(new["correlation"])
    with (tmp_path / "new/results.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["row"] for row in rows] == ["point", "port", "port"] * 2
    assert float(rows[0]["correlation"]) == points[0]["correlation"]
    assert (tmp_path / "new/antenna.s2p").exists()
    assert b"port_2_current_real" in min(tmp_path.glob("new/*.vtu")).read_bytes()


def test_it_is_stored_in_a_project(tmp_path):
    result = run(two_dipoles())
    save_project(tmp_path / "two.funbo", result.study, [result])
    (again,) = load_project(tmp_path / "two.funbo").runs
    assert again.to_dict() == result.to_dict()
    assert again.to_text(details=True) == result.to_text(details=True)
    assert np.array_equal(*(each.points[1].detail.port_currents for each in (again, result)))


@pytest.mark.slow
def test_the_command_line_and_the_report_speak_its_words(tmp_path, capsys):
    save_study(asked := two_dipoles(), tmp_path / "two.toml")
    assert (
        main(["run", str(tmp_path / "two.toml"), "--out", str(tmp_path), "--formats=report"]) == 0
    )
    worst = max(point.metrics["coupling"] for point in run(asked).points)
    headline = f"The ports are isolated by {-10 * math.log10(worst):.1f} dB"
    printed = capsys.readouterr().out
    assert headline in printed and "More than a tenth of the power" in printed
    assert headline in " ".join(PdfReader(tmp_path / "report.pdf").pages[0].extract_text().split())


def test_its_geometry_can_be_varied():
    vary = {"parameter": "size.x", "region": 1, "values": [400, 480]}
    result = run(two_dipoles(vary=vary, frequency={"hz": 3e8}))
    assert all(case.result.points[0].metrics["coupling"] > 0 for case in result.variation.cases)
    assert result.to_text().count(" dB on this mesh") == 2


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("problems", "how well two ports are isolated"),
        ("problems", "Coupled power"),
        ("command-line", "| `correlation` | The envelope correlation"),
        ("exported-files", "| `port_current` | P × 2 × N |"),
        ("exported-files", "| `port` |"),
        ("project-format", "| `port_admittance` |"),
    ],
)
def test_the_reference_describes_it(page, words):
    assert words in page_text(f"reference/{page}.md")
