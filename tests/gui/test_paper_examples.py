"""The paper's examples, from the plate that the window opens on to files that are read back."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
import pyvista
from PIL import Image
from pypdf import PdfReader
from scipy.io import loadmat

from funbo_engine import load_study, run
from funbo_engine.export.figures import figure_of
from funbo_engine.plots.catalogue import SWEEP
from tests.gui.actions import LEFT, compute, export, go_to, open_plot, select, type_in
from tests.gui.figure_actions import save_figure
from tests.gui.wizard_actions import add_null, choose_kind, set_frequency, set_option, set_role


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.mark.slow
def test_lowest_q(qtbot, window, tmp_path):
    choose_kind(qtbot, window, "min-q")
    set_option(qtbot, window, "self_resonant", True)
    compute(qtbot, window)
    export(qtbot, window, "All figures", tmp_path)
    assert pandas.read_csv(tmp_path / "results.csv")["bound"][0] == pytest.approx(37.4776, 1e-4)
    assert "Q ≥ 37.48" in text_of(tmp_path / "report.pdf")
    assert (
        np.ptp(np.asarray(Image.open(tmp_path / "current.png").convert("RGB")), axis=2).mean() > 20
    )
    assert ElementTree.parse(tmp_path / "pattern.svg").getroot().tag.endswith("svg")
    currents = pyvista.read(tmp_path / "currents.vtu")["current_magnitude"]
    assert currents == pytest.approx(window.results_step.current.view.scene.values)
    again = run(load_study(tmp_path / "study.toml")).points[0].bound
    assert again == pytest.approx(window.document.result.points[0].bound, rel=1e-9)


@pytest.mark.slow
def test_lowest_dissipation(qtbot, window, tmp_path):
    type_in(qtbot, window.geometry_step.form, "surface_impedance", "0.01")
    choose_kind(qtbot, window, "min-dissipation")
    set_option(qtbot, window, "self_resonant", True)
    compute(qtbot, window)
    export(qtbot, window, "Data", tmp_path / "loss", "MATLAB")
    export(qtbot, window, "Operators", tmp_path / "matrices", "NumPy")
    data, matrices = loadmat(tmp_path / "loss.mat"), np.load(tmp_path / "matrices.npz")
    assert data["bound"].item() == pytest.approx(0.017532, 1e-3)
    current = data["current"].ravel()
    lost, radiated = (np.vdot(current, matrices[name] @ current).real for name in ("Rmat", "R0"))
    assert lost / radiated == pytest.approx(data["bound"].item(), 1e-6)


@pytest.mark.slow
def test_the_front_of_q_and_dissipation(qtbot, window, tmp_path):
    type_in(qtbot, window.geometry_step.form, "surface_impedance", "0.01")
    choose_kind(qtbot, window, "pareto")
    set_option(qtbot, window, "self_resonant", True)
    compute(qtbot, window)
    open_plot(qtbot, window, "front")
    save_figure(qtbot, window, window.results_step.charts, tmp_path / "front.pdf")
    assert "Feasible side" in text_of(tmp_path / "front.pdf")
    export(qtbot, window, "Data", tmp_path / "front.csv")
    front = pandas.read_csv(tmp_path / "front.csv").query("row == 'front'")
    assert front[["q", "dissipation"]].min().tolist() == pytest.approx([37.4776, 0.017532], 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "least"), [("+z", 1.28), ("+x", 0.198)])
def test_the_surfaces_with_directivity(qtbot, window, tmp_path, direction, least):
    type_in(qtbot, window.geometry_step.form, "surface_impedance", "0.01")
    choose_kind(qtbot, window, "pareto")
    for name, value in {
        "objectives": ["q", "dissipation", "directivity"],
        "self_resonant": True,
        "direction": direction,
        "max_directivity": 2,
        "points": 12,
        "levels": 3,
    }.items():
        set_option(qtbot, window, name, value)
    compute(qtbot, window)
    open_plot(qtbot, window, "surface")
    save_figure(qtbot, window, window.results_step.charts, tmp_path / "surface.png")
    assert Image.open(tmp_path / "surface.png").height > 1000
    export(qtbot, window, "Data", tmp_path / "surface.json")
    front = json.loads((tmp_path / "surface.json").read_text("utf-8"))["points"][0]["front"]
    directivities = [point["directivity"] for point in front]
    assert (min(directivities), max(directivities)) == pytest.approx((least, 2), abs=0.005)


@pytest.mark.slow
def test_the_absorber(qtbot, window, tmp_path):
    step = window.geometry_step
    for side, pixels, height in (("30", "6", "5"), ("90", "9", "0")):
        if side == "90":
            qtbot.mouseClick(step.regions.duplicate, LEFT)
        for name, values in (
            ("size", [side] * 2),
            ("pixels", [pixels] * 2),
            ("center", "00" + height),
        ):
            for part, value in enumerate(values):
                type_in(qtbot, step.mesh.form if name == "pixels" else step.form, name, value, part)
        type_in(qtbot, step.form, "surface_impedance", "0.01")
    choose_kind(qtbot, window, "max-absorption")
    set_role(qtbot, window, 1, "uncontrollable")
    add_null(qtbot, window, "+z")
    set_frequency(qtbot, window, "1.2 GHz; 1.6 GHz")
    compute(qtbot, window)
    go_to(qtbot, window, 2)
    summary = window.results_step.summary
    assert summary.headline.text().startswith("Absorbs at most 22.8")
    assert summary.selected.text().startswith("Pa ≤ 22.8")
    select(qtbot, summary.frequencies, "1.2 GHz")
    window.document.changed.emit()
    assert summary.selected.text() == "No current on this mesh can do this"
    select(qtbot, summary.frequencies, "1.6 GHz")
    axes = figure_of(SWEEP, window.results_step.shown).axes[0]
    assert axes.get_xlim()[0] < 1.2 and axes.get_ylim()[1] < 30_000
    assert axes.get_ylabel().endswith("(mm²)")
    assert axes.collections[-1].get_segments()[0][:, 0].tolist() == [1.2, 1.2]
    export(qtbot, window, "report", tmp_path / "absorber")
    assert "Pa ≤ 22.8" in text_of(tmp_path / "absorber.pdf")
    export(qtbot, window, "Data", tmp_path / "absorber.npz")
    assert np.load(tmp_path / "absorber.npz")["status"].tolist() == ["infeasible", "optimal"]
    export(qtbot, window, "Currents", tmp_path / "absorber")
    assert set(pyvista.read(tmp_path / "absorber.vtu")["controllable"]) == {0, 1}
    backward = window.results_step.shown.pattern.intensity(np.array([0.0, np.pi]), np.zeros(1))
    assert backward[0] < 1e-9 * backward[1]
