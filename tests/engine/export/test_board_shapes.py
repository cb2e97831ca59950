"""A found shape goes back to its board. Other people's libraries read the files."""

import warnings
import zipfile

import numpy as np
import pytest
import shapely

from funbo_engine import run
from funbo_engine.cli import main
from funbo_engine.export.board_artwork import without_holes
from funbo_engine.study.io.saving import save_study
from funbo_engine.study.postprocess.built_metal import built_metal
from tests.studies import plate, study


def found_metal(result, height):
    corners = built_metal(result, result.points[0]).built.corners * 1e3
    level = np.abs(corners[..., 2] - height).max(axis=1) < 1e-6
    return shapely.union_all(shapely.polygons(corners[level, :, :2]))


def regions_in(text):
    with warnings.catch_warnings(action="ignore"):
        from pygerber.gerberx3.parser2.parser2 import Parser2
        from pygerber.gerberx3.tokenizer.tokenizer import Tokenizer

        drawn = Parser2().parse(Tokenizer().tokenize(text))
    rings = [
        [(float(line.end_point.x.value), float(line.end_point.y.value)) for line in lines]
        for region in drawn
        if (lines := getattr(region, "command_buffer", None))
    ]
    return shapely.union_all([shapely.Polygon(ring) for ring in rings])


def footprint_in(path):
    from kicad_monkey import KiCadFootprint

    return KiCadFootprint.from_file(path)


def test_the_command_line_writes_a_shape_without_a_board_on_the_top_layer(tmp_path, capsys):
    top = {"feed": [{"from": [0, 0, 0], "to": [0, 0.025, 0]}]}
    flat = study("optimize-shape", [plate(pixels=[4, 2])], top=top, generations=0, population=1)
    save_study(flat, path := tmp_path / "flat.toml")
    assert main(["run", str(path), "--out", str(tmp_path), "--formats", "kicad,gerber"]) == 0
    assert "X = 0 and Y = 0" in capsys.readouterr().err
    with zipfile.ZipFile(tmp_path / "metal-gerber.zip") as archive:
        copper = regions_in(archive.read("antenna-F_Cu.gbr").decode())
    assert (copper ^ found_metal(run(flat), 0)).area < 1e-2
    assert [pad.number for pad in footprint_in(tmp_path / "metal.kicad_mod").pads] == ["1", "2"]


def test_an_area_with_holes_is_divided_into_polygons_without():
    holes = [shapely.Point(x, y).buffer(0.8) for x in (2, 5, 8) for y in (2, 5)]
    area = shapely.box(0, 0, 10, 7) - shapely.union_all(holes)
    parts = [shapely.Polygon(corners) for corners in without_holes(area)]
    assert sum(part.area for part in parts) == pytest.approx(area.area)
    assert (shapely.union_all(parts) ^ area).area < 1e-9
