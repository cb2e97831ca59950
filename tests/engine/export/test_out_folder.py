import json
import os
import subprocess
import sys
from dataclasses import replace

import pandas
import pytest
from PIL import Image
from pypdf import PdfReader
from scipy.io import loadmat

from funbo_engine import InputError, load_study, run, save_study
from funbo_engine.cli import main
from funbo_engine.export import folder as exporting
from funbo_engine.export.meshes import write_mesh
from funbo_engine.export.run_record import RECORD
from funbo_engine.geometry.meshers.grids import rectangle
from funbo_engine.plots.view import View
from tests.studies import WAVE, plate, study

SMALL = [plate(pixels=[4, 2], surface_impedance=0.01)]
TITLE = r"=1+1 $\frac$ <b>Žluť</b>"


def saved(folder, *arguments, name="mine.toml", **options):
    save_study(study(*arguments, **options), folder / name)
    return str(folder / name)


def names(folder):
    return {path.name for path in folder.iterdir()} - {RECORD}


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_sweep_with_a_failed_point_is_written_whole(tmp_path):
    top = {"title": TITLE, "plane_wave": WAVE}
    path, out = saved(tmp_path, "max-absorption", SMALL, [0.5, 99.0, 0.7], top), tmp_path / "out"
    assert main(["run", path, "--out", str(out), "--formats", "CSV, vtu;svg report"]) == 1
    assert {"sweep.svg", "currents-1.vtu", "currents-3.vtu", "current-3.svg"} <= names(out)
    assert "currents-2.vtu" not in names(out)
    text = "\n".join(page.extract_text() for page in PdfReader(out / "report.pdf").pages)
    assert text.startswith(TITLE)
    assert "No answer" in text and "outside the range" in text


@pytest.mark.slow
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
        (["--out", path], "cannot be created"),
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


def imported(path):
    write_mesh(rectangle([10, 5], [2, 1]), path)
    return [{"shape": "file", "path": str(path), "unit": "cm"}]


def test_the_copy_of_an_imported_mesh_is_not_replaced_by_the_exported_one(tmp_path):
    result, out = run(study("min-q", imported(tmp_path / "mesh.stl"))), tmp_path / "out"
    exporting.write_folder(View(result), out, ["toml"])
    exporting.write_folder(View(result), out, ["stl"])
    assert run(load_study(out / "study.toml")).points[0].hz == pytest.approx(result.points[0].hz)


def test_a_designs_own_file_is_never_replaced(tmp_path):
    mesh = tmp_path / "mesh.stl"
    design = saved(tmp_path, "simulate", imported(mesh), top={"plane_wave": WAVE})
    before, result = mesh.read_bytes(), run(study("min-q", top={"design": [{"path": design}]}))
    exporting.write_folder(View(result), tmp_path, ["stl"])
    assert mesh.read_bytes() == before and "exported-mesh.stl" in names(tmp_path)


def test_the_numbers_are_written_although_a_file_has_changed_since(tmp_path):
    result = run(study("min-q", imported(tmp_path / "a.stl")))
    (tmp_path / "a.stl").write_text("edited during the run")
    with pytest.raises(InputError, match="changed since the run"):
        exporting.write_folder(View(result), tmp_path / "out", ["csv", "vtu", "toml"])
    assert names(tmp_path / "out") == {"results.csv", "currents.vtu", "INCOMPLETE.txt"}


def test_operators_are_those_of_the_point_when_earlier_ones_are_missing(tmp_path):
    result = run(study("min-q", SMALL, [0.3, 0.5]))
    exporting.write_folder(View(replace(result, points=result.points[1:])), tmp_path, ["operators"])
    assert loadmat(tmp_path / "operators.mat")["ka"].item() == 0.5


def test_a_curved_shape_has_no_outline_and_each_figure_is_drawn_once(tmp_path, monkeypatch):
    box = {"shape": "box", "size": [0.02, 0.02, 0.02], "edge_length": 0.02}
    feed = {"feed": [{"from": [0, 0, 0.01], "to": [0.01, 0.01, 0.01]}]}
    result, drawn = run(study("optimize-shape", [box], top=feed, population=1, generations=0)), []
    monkeypatch.setattr(exporting, "figure_of", lambda plot, *_: drawn.append(plot.name))
    monkeypatch.setattr(exporting, "write_figure", lambda figure, path: path.touch())
    exporting.write_folder(View(result), tmp_path, ["png", "svg", "stl"])
    assert {"metal.stl", "shape.svg", "shape.png"} <= names(tmp_path)
    assert "metal.svg" not in names(tmp_path) and len(drawn) == len(set(drawn))
