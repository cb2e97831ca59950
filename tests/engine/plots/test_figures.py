from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from funbo_engine import InputError, run
from funbo_engine.export.figures import figure_bytes, figure_of, write_figure
from funbo_engine.plots.catalogue import CHARTS, CURRENT, SWEEP
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.patterns import pattern_scene
from funbo_engine.plots.view import View, overlay_runs
from tests.studies import WAVE, plate, strip_dipole, study

PLOTS = {plot.name: plot for plot in CHARTS}
SMALL = [plate(pixels=[4, 2], surface_impedance=0.01)]


@pytest.fixture(scope="module")
def dipole():
    return View(run(strip_dipole()), 5)


def test_a_half_wave_dipole_has_its_textbook_pattern(dipole):
    assert pattern_scene(dipole).top == pytest.approx(2.15, abs=0.05)
    across, around, flat = figure_of(PLOTS["cuts"], dipole).axes
    angle, level = flat.lines[0].get_data()
    away = np.abs(np.sin(angle)) > 0.3
    shape = np.cos(np.pi / 2 * np.cos(angle[away])) / np.sin(angle[away])
    assert level[away] == pytest.approx(2.15 + 20 * np.log10(np.abs(shape)), abs=0.3)
    assert np.ptp(around.lines[0].get_ydata()) < 0.05
    # The wire lies along x: its field is θ-polarized in the xz plane, and φ in the yz plane.
    assert across.lines[1].get_ydata() == pytest.approx(across.lines[0].get_ydata(), abs=1e-3)
    assert around.lines[2].get_ydata() == pytest.approx(around.lines[0].get_ydata(), abs=1e-3)


def test_the_scattering_diagram_averages_to_the_cross_section():
    view = View(run(study("max-scattering", SMALL, top={"plane_wave": WAVE})))
    scene = pattern_scene(view)
    on_sphere = scene.mesh.nodes / np.linalg.norm(scene.mesh.nodes, axis=1, keepdims=True)
    areas = type(scene.mesh)(on_sphere, scene.mesh.triangles).areas
    mean = np.average(10 ** (scene.values / 10), weights=areas)
    assert mean == pytest.approx(view.point.metrics["scattering_cross_section"], rel=0.01)


def test_the_parts_and_the_phases_of_a_current_agree(dipole):
    parts = ("real", "imaginary", "magnitude")
    real, imaginary, whole = (current_scene(replace(dipole, part=part)).values for part in parts)
    assert np.hypot(real, imaginary) == pytest.approx(whole)
    assert current_scene(dipole, 0.0).values == pytest.approx(real)
    assert current_scene(dipole, np.pi / 2).values == pytest.approx(imaginary)
    charge = current_scene(replace(dipole, part="charge"))
    ends = charge.values[np.argsort(charge.mesh.centroids[:, 0])[[0, -1]]]
    assert ends[0] == pytest.approx(-ends[1], rel=1e-3)
    assert abs(ends[0]) == pytest.approx(charge.top, 0.02)


@pytest.mark.parametrize(
    ("objectives", "worse"), [(["q", "dissipation"], (1, 1)), (["directivity", "q"], (-1, 1))]
)
def test_the_shaded_side_of_a_front_is_the_worse_one(objectives, worse):
    options = {"direction": [1, 0, 0]} if "directivity" in objectives else {}
    view = View(run(study("pareto", SMALL, objectives=objectives, points=7, **options)))
    (axes,) = figure_of(PLOTS["front"], view).axes
    (area,), data = axes.collections[0].get_paths(), axes.lines[0].get_xydata()
    step = 0.03 * np.ptp(data, axis=0) * worse
    assert area.contains_point(data[3] + step)
    assert not area.contains_point(data[3] - step)


def test_arrows_and_lines_on_the_far_side_of_a_closed_shape_are_left_out():
    view = View(run(study("min-q", [{"shape": "sphere", "radius": 9, "subdivisions": 1}])))
    _, arrows = figure_of(CURRENT, replace(view, flow="arrows")).axes[0].collections
    assert len(arrows.get_paths()) == 40
    drawn = figure_of(CURRENT, view).axes[0].patches[-1].get_path()
    assert np.mean(drawn.codes == drawn.LINETO) == pytest.approx(0.5, abs=0.15)


def test_a_name_stays_text_in_a_legend(tmp_path):
    first, second = (run(study("min-q", SMALL, ka)) for ka in ([0.2, 0.5], 0.3))
    name = r"_$\oops$ <b>&"
    figure = figure_of(SWEEP, overlay_runs(View(first), "mine", {name: second}))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        texts = ElementTree.fromstring(figure_bytes(figure, "svg")).itertext()
    assert f"{name} (bound on this mesh)" in texts
    assert figure.axes[0].lines[1].get_xydata().tolist() == [[0.3, second.points[0].bound]]
    with pytest.raises(InputError, match=r"\.png"):
        write_figure(figure, tmp_path / "sweep.jpg")


def test_a_failed_frequency_leaves_a_gap():
    result = run(study("min-q", SMALL, [0.2, 100.0, 0.5]))
    (line,) = figure_of(SWEEP, View(result, 1)).axes[0].lines
    assert np.isfinite(line.get_ydata()).tolist() == [True, True, False]
    assert not CURRENT.applies(View(result, 1))
