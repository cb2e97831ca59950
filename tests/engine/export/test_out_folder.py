import json
import os
import subprocess
import sys

import pandas
import pytest
from PIL import Image
from pypdf import PdfReader
from scipy.io import loadmat

from funbo_engine import save_study
from funbo_engine.cli import main
from tests.studies import WAVE, plate, study

SMALL = [plate(pixels=[4, 2], surface_impedance=0.01)]
TITLE = r"=1+1 $\frac$ <b>Žluť</b>"


def saved(folder, *arguments, name="mine.toml", **options):
    save_study(study(*arguments, **options), folder / name)
    return str(folder / name)


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_default_files_need_no_display_and_reproduce_the_number(tmp_path, capsys):
    path, out = saved(tmp_path, "min-q", SMALL), tmp_path / "new" / "out"
    script = (
        "import sys; from funbo_engine.cli import main; main(sys.argv[1:]); "
        "assert not {'PySide6', 'vtkmodules', 'tkinter'} & set(sys.modules)"
    )
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    command = [sys.executable, "-c", script, "run", path, "--json", "--out", str(out)]
    bound = json.loads(subprocess.check_output(command, env=environment))["points"][0]["bound"]
    figures = {f"{s}.{k}" for s in ("current", "pattern", "cuts", "dual") for k in ("png", "pdf")}
    assert names(out) == figures | {"results.csv", "results.mat", "currents.vtu", "study.toml"}
    assert pandas.read_csv(out / "results.csv")["bound"][0] == pytest.approx(bound, rel=1e-14)
    assert loadmat(out / "results.mat")["bound"].item() == bound
    assert Image.open(out / "current.png").width > 1500
    assert "Current density" in PdfReader(out / "current.pdf").pages[0].extract_text()
    main(["run", str(out / "study.toml"), "--json"])
    assert json.loads(capsys.readouterr().out)["points"][0]["bound"] == pytest.approx(bound, 1e-9)


def test_a_sweep_with_a_failed_point_is_written_whole(tmp_path):
    top = {"title": TITLE, "plane_wave": WAVE}
    path, out = saved(tmp_path, "max-absorption", SMALL, [0.5, 99.0, 0.7], top), tmp_path / "out"
    assert main(["run", path, "--out", str(out), "--formats", "CSV, vtu;svg report"]) == 1
    assert {"sweep.svg", "currents-1.vtu", "currents-3.vtu", "current-3.svg"} <= names(out)
    assert "currents-2.vtu" not in names(out)
    text = "\n".join(page.extract_text() for page in PdfReader(out / "report.pdf").pages)
    assert text.startswith(TITLE)
    assert "No answer" in text and "outside the range" in text


@pytest.mark.parametrize(
    ("kind", "options", "figure"),
    [
        ("pareto", {"points": 4}, "front"),
        ("characteristic-modes", {"modes": 3}, "modes"),
        ("simulate", {"top": {"plane_wave": WAVE}}, "cuts"),
        ("min-q", {"self_resonant": True, "regions": [plate(size=[1, 0.01], pixels=[6, 1])]}, None),
    ],
)
def test_every_format_of_other_kinds_of_result(tmp_path, kind, options, figure):
    path, out = saved(tmp_path, kind, **({"regions": SMALL} | options)), tmp_path / "out"
    assert main(["run", path, "--out", str(out), "--formats", "all"]) == 0
    assert {"report.pdf", "operators.mat", "mesh.nas", "results.npz"} <= names(out)
    assert figure is None or f"{figure}.svg" in names(out)


def test_the_studys_own_file_is_never_replaced(tmp_path):
    path = saved(tmp_path, "min-q", SMALL, name="study.toml")
    text = "# My notes\n" + (tmp_path / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(text)
    assert main(["run", path, "--out", str(tmp_path), "--formats", "toml"]) == 0
    assert (tmp_path / "study.toml").read_text() == text
    assert "exported-study.toml" in names(tmp_path)


def test_each_study_of_a_batch_gets_a_folder(tmp_path):
    paths = [saved(tmp_path, "min-q", SMALL, ka, name=f"{ka}.toml") for ka in (0.2, 0.4)]
    assert main(["run", *paths, "--out", str(tmp_path / "out"), "--formats", "csv"]) == 0
    assert pandas.read_csv(tmp_path / "out" / "0.4" / "results.csv")["ka"][0] == 0.4


def test_a_bad_folder_or_format_is_refused_before_computing(tmp_path, capsys):
    path = saved(tmp_path, "min-q", SMALL)
    for flags, words in (
        (["--out", path], "cannot be made"),
        (["--out", str(tmp_path), "--formats", "jpg"], "Choose among png"),
        (["--formats", "png"], "Add --out"),
    ):
        assert main(["run", path, *flags]) == 2
        printed = capsys.readouterr()
        assert words in printed.err and not printed.out


def test_convergence_is_plotted(tmp_path):
    path = saved(tmp_path, "min-q", SMALL)
    assert main(["converge", path, "--max-unknowns", "800", "--out", str(tmp_path)]) == 0
    assert "Extrapolated" in PdfReader(tmp_path / "mesh-error.pdf").pages[0].extract_text()
