from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pypdf import PdfReader
from scipy.spatial import KDTree

from funbo_engine import run, save_study
from funbo_engine.cli import main
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.figures import figure_bytes, figure_of
from funbo_engine.plots.catalogue import CURRENT
from funbo_engine.plots.colour_scale import ColourScale
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.projection import draw_scene
from funbo_engine.plots.view import View
from tests.studies import plate, strip_dipole, study


@pytest.fixture(scope="module")
def dipole():
    return View(run(strip_dipole()), 5)


def is_closed(path):
    return np.array_equal(path[0], path[-1])


def test_the_smooth_current_of_a_dipole_is_a_cosine_and_its_lines_run_from_end_to_end(dipole):
    scene = current_scene(dipole)
    (mesh, values), (lines,) = scene.shading, scene.streamlines
    impedance = complex(dipole.point.metrics["resistance"], dipole.point.metrics["reactance"])
    at_the_feed = 1 / abs(impedance) / 0.012 / scene.levels.step
    cosine = np.cos(np.pi * mesh.nodes[:, 0] / 0.48)
    assert values == pytest.approx(at_the_feed * cosine, abs=0.15 * at_the_feed)
    assert max(np.ptp(path[:, 0]) for path in lines.paths) > 0.45


def test_the_charge_keeps_its_jump_at_a_delta_gap(dipole):
    mesh, values = current_scene(replace(dipole, part="charge", index=10)).shading
    at_the_gap = values[np.abs(mesh.nodes[:, 0]) < 1e-9]
    assert at_the_gap.max() == pytest.approx(-at_the_gap.min(), rel=1e-3)
    assert at_the_gap.max() > 0.1 * values.max()


def test_decibels_are_those_of_an_amplitude_over_one_unit(dipole):
    linear = current_scene(dipole)
    scene = current_scene(replace(dipole, scale=ColourScale(decibels=True, range_db=12)))
    expected = 20 * np.log10(linear.shading.values.clip(1e-30) * linear.levels.step)
    assert scene.legend == "Current density (dB A/m)" and scene.open_ends == "min"
    assert scene.top - scene.bottom == 12 and 0 <= scene.top - expected.max() < 1.2
    assert scene.shading.values == pytest.approx(expected.clip(scene.bottom))


def test_a_chosen_range_reaches_the_figure_and_says_that_it_clips(dipole):
    view = replace(dipole, scale=ColourScale(top=0.5, bottom=0.2))
    surface = figure_of(CURRENT, view).axes[0].collections[0]
    assert surface.get_clim() == (0.2, 0.5) and surface.colorbar.extend == "both"
    view = replace(dipole, scale=ColourScale(decibels=True, top=10.0))
    figure = figure_of(CURRENT, view, FigureSettings(db_range=25))
    assert figure.axes[0].collections[0].get_clim() == (-5, 20)
    assert b"/ShadingType 4" in figure_bytes(figure, "pdf")
    assert len(figure_bytes(figure, "svg")) < 1e6


def test_a_loop_and_a_dipole_in_quadrature_are_both_drawn():
    result = run(study("min-q", [plate(pixels=[8, 4])], modes=6))
    (point,) = result.points
    dipole = point.modes[0].current
    loop = next(mode.current for mode in point.modes if mode.eigenvalue > 0)
    mixed = 1j * loop / np.linalg.norm(loop) + 0.6 * dipole / np.linalg.norm(dipole)
    point = replace(point, current=mixed)
    view = View(replace(result, points=(point,)))
    loops, dipoles = ([p for p in s.paths if len(p) > 3] for s in current_scene(view).streamlines)
    assert all(np.ptp(np.unwrap(np.arctan2(p[:, 1], p[:, 0]))) > 3 for p in loops[:1])
    assert not any(map(is_closed, dipoles))
    assert all(np.ptp(p[:, 0]) > np.ptp(p[:, 1]) for p in dipoles)
    assert len(current_scene(replace(view, part="real")).streamlines) == 1
    assert len(current_scene(View(result)).streamlines) == 1


def test_lines_stay_on_a_meander_and_follow_it_round_its_bends():
    rows = ["CCC.CCC.C", "C.C.C.C.C", "C.C.C.C.C", "C.C.C.C.C", "C.CCC.CCC"]
    view = View(run(study("min-q", [{"shape": "pixels", "size": [0.09, 0.05], "rows": rows}])))
    scene = current_scene(view)
    metal = shapely.union_all(shapely.polygons(scene.mesh.corners[..., :2])).buffer(1e-9)
    lines = [shapely.LineString(p[:, :2]) for p in scene.streamlines[0].paths if len(p) > 3]
    assert all(metal.contains(line) for line in lines)
    assert max(line.length for line in lines) > 0.15


def test_thin_layers_leave_no_stray_colours_in_a_small_picture():
    view = View(run(study("min-q", top={"tolerance": 0.02}, self_resonant=True)), flow="none")
    scene = current_scene(view)
    allowed = KDTree(255 * scene.colour_map(np.linspace(0, 1, 256))[:, :3])
    for width in (3.1, 4.3, 5.6):
        figure = Figure((width, width / 2), 100)
        draw_scene(figure, scene, (0, 0, 1)).set(
            position=(0, 0, 1, 1), xlim=(-0.05, 0.05), ylim=(-0.025, 0.025)
        )
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())[1:-1, 1:-1, :3].reshape(-1, 3)
        assert allowed.query(np.unique(pixels, axis=0))[0].max() < 40


def test_a_loop_on_a_mesh_of_two_cells_still_gets_a_line():
    view = View(run(study("min-q", [plate(pixels=[2, 1])], self_resonant=True)))
    assert current_scene(view).streamlines


@pytest.mark.slow
def test_the_command_line_sets_the_scale_of_the_current(tmp_path, capsys):
    save_study(study("min-q", [plate(pixels=[4, 2])]), tmp_path / "plate.toml")
    start = ["run", str(tmp_path / "plate.toml"), "--out", str(tmp_path), "--formats", "pdf,report"]
    flags = ["--current-scale", "db", "--current-top", "1e6", "--db-range", "20"]
    assert main([*start, *flags, "--current-flow", "none"]) == 0
    text = PdfReader(tmp_path / "current.pdf").pages[0].extract_text()
    assert "dB A/m" in text and "120" in text and "100" in text
    report = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "dB A/m" in report
    assert main([*start, "--current-flow", "lines"]) != 0
    assert "streamlines" in capsys.readouterr().err


def test_a_range_for_the_current_leaves_the_charge_alone(dipole):
    charge = replace(dipole, part="charge")
    assert (
        current_scene(replace(charge, scale=ColourScale(top=9.0))).top == current_scene(charge).top
    )
