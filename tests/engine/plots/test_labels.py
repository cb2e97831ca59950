"""No label of any figure is cut off, meets another, or has anything drawn under it."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import funbo_engine
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.figures import figure_of, figure_warning
from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE
from funbo_engine.plots.structure_picture import STRUCTURE
from funbo_engine.plots.view import View, overlay_runs
from funbo_engine.study.drivers.mesh_convergence import converge
from tests.board_studies import board_study, write_board
from tests.label_geometry import drawn_labels, label_faults
from tests.small_results import AWKWARD, small_view
from tests.studies import plate, study

PLOTS = {p.name: p for p in (STRUCTURE, GEOMETRY, SHAPE, CURRENT, FIELD, PATTERN, *CHARTS)}
ONE_COLUMN = FigureSettings(width="ieee-1")
SHOWN = {
    "board": ["structure", "geometry", "field"],
    "bound": ["modes", "dual", "mesh-error"],
    "ground": ["pattern", "cuts"],
    "sphere": ["current"],
    "sweep": ["sweep"],
    "specification": ["efficiency"],
    "front": ["front"],
    "surface": ["surface", "projections"],
    "simulation": ["matching", "current"],
    "shape": ["shape", "search"],
    "edge": ["edge-map", "variation", "variation-frequency"],
}


def words_of(figure):
    return [words for words, *_ in drawn_labels(figure)[0]]


def test_the_cases_cover_the_catalogue():
    assert {name for names in SHOWN.values() for name in names} | {"board"} == set(PLOTS)


def test_the_check_finds_each_kind_of_fault():
    figure = Figure((3, 2))
    axes = figure.add_subplot(xticks=[], yticks=[])
    axes.plot([0, 1], [0, 1])
    for x, y, words in ((0.5, 0.5, "crossed"), (0.1, 0.8, "one"), (0.12, 0.8, "two")):
        axes.text(x, y, words)
    figure.text(0.95, 0.01, "outside")
    assert sorted(label_faults(figure)) == [
        "'crossed' lies on something that is drawn",
        "'one' meets 'two'",
        "'outside' is cut off",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [ONE_COLUMN, FigureSettings()], ids=["column", "own"])
@pytest.mark.parametrize(("run", "name"), [(r, n) for r, names in SHOWN.items() for n in names])
def test_labels_are_whole_and_clear(run, name, settings):
    figure = figure_of(PLOTS[name], small_view(run), settings)
    assert figure_warning(figure) == ""
    assert label_faults(figure) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "name"), [("surface", "surface"), ("ground", "geometry"), ("ground", "pattern")]
)
def test_labels_stay_clear_from_any_side(run, name):
    for viewpoint in [(0, 0, 1), *np.random.default_rng(1).normal(size=(3, 3))]:
        view = replace(small_view(run), viewpoint=tuple(viewpoint))
        assert label_faults(figure_of(PLOTS[name], view, ONE_COLUMN)) == [], viewpoint


@pytest.mark.parametrize(
    ("run", "name"), [("ground", "cuts"), ("surface", "surface"), ("simulation", "matching")]
)
def test_a_column_also_holds_letters_of_ten_points(run, name):
    settings = FigureSettings(width="ieee-1", font_size=10)
    assert label_faults(figure_of(PLOTS[name], small_view(run), settings)) == []


def test_the_plot_of_halved_meshes_fits_in_a_column():
    view = small_view("sphere")
    found = converge(study("min-q", [plate(pixels=[2, 1])]), 200)
    result = replace(view.result, points=(replace(view.point, convergence=found),))
    assert label_faults(figure_of(PLOTS["mesh-error"], View(result), ONE_COLUMN)) == []


def test_long_names_of_compared_runs_fit_in_a_column():
    view = small_view("sweep")
    others = {f"{AWKWARD} {'a long name ' * 9}": view.result, "W" * 90: view.result}
    figure = figure_of(PLOTS["sweep"], overlay_runs(view, "mine", others), ONE_COLUMN)
    assert label_faults(figure) == []
    assert any(words.startswith(AWKWARD) for words in words_of(figure))


def test_polar_cuts_name_their_planes_and_their_angles():
    figure = figure_of(PLOTS["cuts"], small_view("simulation"), FigureSettings(db_range=40))
    words = words_of(figure)
    assert {"xz plane (φ = 0°)", "yz plane (φ = 90°)", "xy plane (θ = 90°)"} <= set(words)
    for axes, names in zip(figure.axes, ("+z +x −z", "+z +y −z", "+x +y −x"), strict=True):
        assert axes.get_ylim() == (-35, 5)
        assert len(axes.texts) == 12
        for label in axes.texts:  # Each stands where the curve has that angle.
            angle = float(label.get_text().partition("°")[0].replace("−", "-"))
            on_rim = axes.transData.transform((np.radians(angle), 5))
            assert axes.transAxes.transform(label.xy) == pytest.approx(on_rim, abs=0.5)
        assert " ".join(label.get_text()[-2:] for label in axes.texts[:7:3]) == names
    (ruler,) = figure.axes[0].child_axes
    for tick in (tick for tick in ruler.yaxis.get_major_ticks() if tick.get_loc() > 0):
        level = float(tick.label1.get_text().replace("−", "-"))
        height = figure.axes[0].transData.transform((0, level))[1]
        assert ruler.transData.transform((0, tick.get_loc()))[1] == pytest.approx(height, abs=0.5)


def test_a_figure_in_3d_gives_its_dimensions():
    view = replace(small_view("board"), viewpoint=(1, -2, 1))
    figure = figure_of(CURRENT, view)
    assert {"x: 30 mm", "y: 14 mm", "z: 2 mm"} <= set(words_of(figure))
    # Each line is as long as its side of the board is seen from there.
    lengths = [np.hypot(*np.ptp(line.get_xydata(), axis=0)) for line in figure.axes[0].lines[-9::3]]
    seen = np.sqrt(1 - np.array([1, 4, 1]) / 6) * [0.030, 0.014, 0.002]
    assert lengths == pytest.approx(seen)


@pytest.mark.parametrize("settings", [ONE_COLUMN, FigureSettings()], ids=["column", "own"])
def test_the_labels_of_a_circuit_board_are_whole_and_clear(tmp_path, settings):
    view = View(funbo_engine.run(board_study(write_board(tmp_path), edge_length=6)))
    assert label_faults(figure_of(PLOTS["board"], view, settings)) == []
