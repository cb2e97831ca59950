"""Computing, storing and varying a study whose region is a board."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

from funbo_engine import InputError, load_project, load_study, run, save_project, study_from_dict
from funbo_engine.cli import main
from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.plots.sweeps import draw_sweep
from funbo_engine.plots.view import View
from funbo_engine.study.design.drawn_board import feed_on_board
from funbo_engine.study.io.file_digests import is_current
from funbo_engine.study.io.saving import save_movable
from funbo_engine.study.variation.plan import Plan
from tests import boards
from tests.board_studies import BAND, FEED_PLACE, GROUND, board_study, plane, planes, write_board
from tests.summaries import full_text

COARSE = {"tolerance": 0.2, "max_unknowns": 900}


def lowest_q(path, **keys):
    return run(board_study(path, edge_length=3, **keys)).points[0].bound


def test_a_board_has_the_limit_of_the_same_shapes_drawn_by_hand(tmp_path):
    study = board_study(write_board(tmp_path), tables=COARSE, substrate_thickness=1.5)
    copper = {"shape": "rectangle", "material": "copper"}
    regions = [
        copper | {"size": [20, 8], "center": [10, 26, 1.5]},
        copper | {"size": [20, 22], "center": [10, 11, 1.5], "role": "uncontrollable"},
        {"shape": "box", "size": [20, 30, 1.5], "center": [10, 15, 0.75], "material": "fr-4"},
    ]
    by_hand = replace(study, regions=study_from_dict(_in_mm(regions)).regions)
    found, wanted = run(study).points[0], run(by_hand).points[0]
    assert found.bound == pytest.approx(wanted.bound, rel=0.01)
    assert found.ka == pytest.approx(wanted.ka)
    lost = found.metrics["lost_power_dielectric"]
    assert lost == pytest.approx(wanted.metrics["lost_power_dielectric"], rel=0.03)


def _in_mm(regions):
    return {"unit": "mm", "region": regions, "frequency": {"ka": 1}, "problem": {"kind": "min-q"}}


def test_a_ground_on_the_far_side_still_works_as_the_antennas_counterpoise(tmp_path):
    near = lowest_q(write_board(tmp_path))
    far = write_board(tmp_path, plane(GROUND, "B.Cu"), name="far")
    assert lowest_q(far) == pytest.approx(near, rel=0.1)
    assert lowest_q(far, layers=["F.Cu", "B.Cu"]) < lowest_q(far)
    assert lowest_q(far, area=[[0, 25], [20, 30]]) > 2 * near


def test_a_slot_in_the_ground_is_not_closed_against_the_antenna_that_uses_it(tmp_path):
    """With the slot closed, the margin is below 1. Plain regions with the open slot give 2.57."""
    copper = shapely.box(0.3, 0.3, 19.7, 29.7) - shapely.box(0, 12, 5, 18)
    path = write_board(tmp_path, *planes(copper - shapely.box(0, 14.6, 17, 15.4)))
    tables = {"tolerance": 0.2, "max_unknowns": 1500}
    (point,) = run(board_study(path, BAND | {"efficiency": 0.7}, tables)).points
    assert point.verdict == "not-ruled-out"
    assert point.limit.value == pytest.approx(2.57, rel=0.1)


@pytest.mark.slow
def test_the_drawn_antenna_and_a_measurement_stand_beside_the_limit(tmp_path):
    path, hz = write_board(tmp_path), np.linspace(2.3e9, 2.6e9, 31)
    impedance = 50 * (1 + 30j * (hz / 2.44e9 - 2.44e9 / hz))
    rows = (f"{f:.0f} {z.real / 50} {z.imag / 50}" for f, z in zip(hz, impedance, strict=True))
    (measured := tmp_path / "measured.s1p").write_text("\n".join(["# Hz Z RI R 50", *rows]))
    designs = [{"path": str(path), "feed": FEED_PLACE}, {"path": str(measured)}]
    tables = COARSE | {"max_unknowns": 1300, "design": designs}
    result = run(board_study(path, BAND, tables))
    drawn, measurement = result.to_dict()["designs"]
    (point,) = drawn["points"]
    assert drawn["name"] == "The antenna as drawn" and point["caveat"] == ""
    assert 1.5 < point["metrics"]["q"] / result.points[0].metrics["q"] < 10
    assert 0 < drawn["comparison"][0]["ratio"] < 1
    wanted = result.points[0].metrics["loaded_q"] / 30
    assert measurement["comparison"][0]["ratio"] == pytest.approx(wanted, rel=0.1)
    draw_sweep(figure := Figure(), View(result))
    margins = [line.get_ydata()[0] for line in figure.axes[0].lines if line.get_marker() == "D"]
    shares = [design["comparison"][0]["ratio"] for design in (drawn, measurement)]
    assert margins == pytest.approx(result.points[0].limit.value * np.array(shares))
    words = full_text(result)
    assert "a simplified board" in words and "does not cover the simplification" in words
    assert "merged into one sheet on F.Cu" in " ".join(result.to_dict()["board_notes"])


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"path": "board.kicad_pcb"}, "design[1].feed: is missing"),
        ({"path": "board.kicad_pcb", "feed": [12, 24]}, "design[1].feed: the antenna has no"),
        ({"path": "other.zip", "feed": FEED_PLACE}, "design[1].path: is not the board"),
    ],
)
def test_a_wrong_feed_is_refused_before_anything_is_computed(tmp_path, design, words):
    tables = {"design": [design | {"path": str(tmp_path / design["path"])}]}
    with pytest.raises(InputError) as caught:
        run(board_study(write_board(tmp_path), tables=tables))
    assert words in str(caught.value)


def test_a_project_holds_a_gerber_folder_and_nothing_else_of_it(tmp_path):
    files = boards.antenna_board_in_gerber()
    folder = boards.write_files(tmp_path / "plots", files | {"invoice.txt": "private"})
    study = board_study(folder, edge_length=4)
    result = run(study)
    (folder / "notes.txt").write_text("This is no part of the board.")
    assert is_current(result, study)
    save_project(project := tmp_path / "a.funbo", study, [result])
    (tmp_path / "out").mkdir()
    save_movable(study, tmp_path / "out" / "study.toml")
    (folder / "board-B_Cu.gbr").write_text(files["board-B_Cu.gbr"] + "\n")
    assert not is_current(result, study)
    folder.rename(tmp_path / "gone")
    opened = load_project(project)
    assert is_current(opened.runs[0], opened.study)
    for copy in (opened.study, load_study(tmp_path / "out" / "study.toml")):
        options = copy.regions[0].options
        assert sorted(zipfile.ZipFile(options.path).namelist()) == sorted(files)
        assert model_of(options).summary == result.study.regions[0].board
    assert main(["verify", str(project)]) == 0


def test_a_run_keeps_its_substrate_and_its_notes_when_the_file_changes(tmp_path):
    path = write_board(tmp_path, setup=boards.stackup((1.5, 3.0, 0.004)))
    study = board_study(path, edge_length=4)
    result = run(study)
    write_board(tmp_path, setup=boards.stackup((1.0, 9.75, 0.001)))
    save_project(project := tmp_path / "a.funbo", study, [result])
    for kept in (result, load_project(project).runs[0]):
        assert "εr = 3, tan δ = 0.004" in kept.to_dict()["assumptions"]
        assert kept.discretization.permittivities == {1: pytest.approx(3 - 0.012j)}
    assert run(result.study).discretization.permittivities[1].real == 9.75


def test_varying_a_board_changes_its_area_or_its_substrate(tmp_path):
    path = write_board(tmp_path)

    def varied(parameter, values):
        vary = {"vary": {"parameter": parameter, "values": values}}
        return board_study(path, tables=vary, edge_length=4)

    small, large = run(varied("size.y", [4, 12])).variation.cases
    assert small.result.points[0].bound > 1.1 * large.result.points[0].bound
    assert "20 × 12 mm" in large.result.study.regions[0].board.notes[0]
    assert Plan(varied("permittivity", [2])).study_at(2).parts[1].permittivity == 2
    assert Plan(varied("thickness", [1])).study_at(0.001).parts[1].thickness == 0.001
    fed = board_study(path, {"kind": "simulate"}, antenna="drawn")
    feeds = (feed_on_board(fed.regions[0], (0.004, 0.023)),)
    thinner = Plan(replace(fed, feeds=feeds, vary=varied("thickness", [1]).vary)).study_at(0.001)
    assert thinner.feeds[0].start == pytest.approx((*feeds[0].start[:2], 0.001))
    assert Plan(varied("center.x", [1])).study_at(0.001).parts[1].center[0] == 0.001


@pytest.mark.slow
def test_the_shape_search_cuts_an_antenna_from_the_area_around_any_feed(tmp_path):
    search = {"kind": "optimize-shape", "population": 2, "generations": 1}
    feed = {"feed": [{"from": [3.3, 22, 1.6], "to": [5.1, 22, 1.6]}]}
    keys = {"edge_length": 4, "substrate_thickness": 1.6}
    (point,) = run(board_study(write_board(tmp_path), search, feed, **keys)).points
    assert 1 <= point.metrics["over_bound"] < 3
    metal = point.layout.metal
    is_ground = metal.centroids[:, 1] < 0.022
    assert metal.areas[is_ground].sum() == pytest.approx(440e-6, rel=1e-3)
    assert 0 < metal.areas[~is_ground].sum() < 160e-6 and point.layout.metal_metrics["q"] > 0
