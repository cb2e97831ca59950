"""A found shape goes back to its board. Other people's libraries read the files."""

import warnings
import zipfile

import numpy as np
import pytest
import shapely

from funbo_engine import InputError, run, study_from_dict
from funbo_engine.cli import main
from funbo_engine.export.board_artwork import artwork_of, without_holes
from funbo_engine.export.board_shapes import write_board_shape
from funbo_engine.export.board_vias import VIA_PAD
from funbo_engine.geometry.boards.reading import read_board
from funbo_engine.study.io.saving import save_study
from funbo_engine.study.postprocess.built_metal import built_metal
from tests import boards
from tests.studies import plate, study

AREA = shapely.box(0, 22, 20, 30)
SEARCH = {"kind": "optimize-shape", "generations": 0, "population": 1}


def search(folder, layers, feed, text=None, **keys):
    (path := folder / "board.kicad_pcb").write_text(text or boards.antenna_board_in_kicad())
    region = {"shape": "board", "path": str(path), "layers": layers, "edge_length": 5, **keys}
    region |= {"substrate_permittivity": 1, "substrate_loss_tangent": 0}  # Air is quicker.
    table = {"unit": "mm", "region": [region], "frequency": {"hz": 2.4e9}, "problem": SEARCH}
    return run(study_from_dict({**table, "feed": [dict(zip(("from", "to"), feed, strict=True))]}))


@pytest.fixture(scope="module")
def on_the_underside(tmp_path_factory):
    """The study has the board turned to the left, and moved."""
    feed = [(100 - 22, 0, 7), (100 - 22, 5, 7)]
    folder = tmp_path_factory.mktemp("board")
    return search(folder, ["B.Cu"], feed, center=[100, 0, 7], rotation=[0, 0, 90])


def found_metal(result, height):
    corners = built_metal(result, result.points[0]).built.corners * 1e3
    level = np.abs(corners[..., 2] - height).max(axis=1) < 1e-6
    return shapely.union_all(shapely.polygons(corners[level, :, :2]))


def on_the_turned_board(shape):
    return shapely.transform(shape, lambda xy: np.column_stack([xy[:, 1], 100 - xy[:, 0]]))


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


def test_the_gerber_files_have_the_shape_where_it_was_found(on_the_underside, tmp_path):
    write_board_shape(on_the_underside, on_the_underside.points[0], path := tmp_path / "a.zip")
    with zipfile.ZipFile(path) as archive:
        top, bottom = (regions_in(archive.read(f"antenna-{s}_Cu.gbr").decode()) for s in "FB")
    expected = on_the_turned_board(found_metal(on_the_underside, 7))
    assert top.is_empty and 20 < bottom.area < AREA.area
    assert ((bottom ^ expected) & AREA).area < 1e-3 and (bottom - expected).area < 1e-3
    assert read_board(path).outline.bounds == pytest.approx((0, 0, 0.02, 0.03))


def test_the_footprint_lands_in_the_antenna_area(on_the_underside, tmp_path):
    path = tmp_path / "my (2.4) antenna.kicad_mod"
    notes = write_board_shape(on_the_underside, on_the_underside.points[0], path)
    assert "X = 0 and Y = 0" in notes[0]
    expected, part = on_the_turned_board(found_metal(on_the_underside, 7)), footprint_in(path)
    assert part.name == path.stem and {polygon.layer for polygon in part.fp_polys} == {"B.Cu"}
    polygons = [shapely.Polygon([(x - 100, 80 - y) for x, y in p.points]) for p in part.fp_polys]
    assert ((shapely.union_all(polygons) ^ expected) & AREA).area < 1e-3
    sides = {(pad.number, 80 - pad.at_y > 22) for pad in part.pads}
    assert {("1", True)} <= sides <= {("1", True), ("2", False)}
    # The board's feed line must be able to reach pad 1.
    assert not shapely.union_all(polygons).intersects(shapely.box(0.1, 20, 4.9, 22))

    origin = "(aux_axis_origin 100 80) (pcbplotparams (useauxorigin true))"
    rim, ground = boards.box(100, 50, 120, 80), boards.box(100, 50, 120, 80)
    items = boards.edge(rim), boards.zone(ground, "B.Cu", filled=False), path.read_text()
    (placed := tmp_path / "placed.kicad_pcb").write_text(boards.kicad(*items, setup=origin))
    board = read_board(placed)
    copper = shapely.transform(board.layer("B.Cu").copper, lambda xy: xy * 1e3)
    assert ((copper ^ expected) & AREA).area < 1e-3
    assert not copper.intersects(shapely.LineString([(0, 22), (5, 22)]))
    assert {keep_out.layers for keep_out in board.keep_outs} == {("F.Cu",), ("B.Cu",)}


def test_upright_metal_becomes_vias_that_bridge_no_slot(tmp_path):
    result = search(tmp_path, ["F.Cu", "B.Cu"], [(0, 22, 1.53), (5, 22, 1.53)])
    notes = write_board_shape(result, result.points[0], tmp_path / "a.zip")
    write_board_shape(result, result.points[0], tmp_path / "a.kicad_mod")
    vias = np.array([via.position for via in read_board(tmp_path / "a.zip").vias]) * 1e3
    assert len(vias) and f"({len(vias)} placed" in notes[-1]
    rings = shapely.buffer(shapely.points(vias), 0.99 * VIA_PAD / 2)
    for height in (0, 1.53):
        metal = found_metal(result, height).buffer(1e-3) | shapely.box(0, 0, 20, 22)
        assert shapely.covers(metal, rings).all()
    # The model's ground is on top, so the board's ground below must not touch the shape there.
    artwork = artwork_of(result, result.points[0])
    assert (shapely.box(0, 0, 20, 22) - artwork.keep_outs["B.Cu"]).distance(
        artwork.copper["B.Cu"]
    ) > 0.2
    assert shapely.intersects(artwork.copper["B.Cu"], shapely.points(vias)).all()
    pads = footprint_in(tmp_path / "a.kicad_mod").pads
    drilled = [(pad.at_x - 100, 80 - pad.at_y) for pad in pads if pad.drill]
    assert np.array(drilled) == pytest.approx(vias, abs=1e-4)

    (tmp_path / "board.kicad_pcb").write_text(boards.antenna_board_in_kicad(with_keep_out=False))
    with pytest.raises(InputError, match="changed"):
        write_board_shape(result, result.points[0], tmp_path / "late.zip")


def test_no_copper_is_written_in_a_cut_out_that_the_model_closed(tmp_path):
    text = boards.antenna_board_in_kicad().rstrip()[:-1]
    holes = (boards.edge(boards.box(x, 54.5, x + 0.5, 55)) for x in range(101, 120, 2))
    result = search(
        tmp_path, ["F.Cu"], [(5, 22, 1.53), (10, 22, 1.53)], f"{text}{' '.join(holes)})"
    )
    artwork = artwork_of(result, result.points[0])
    assert (found_metal(result, 1.53) - artwork.site.outline).area > 0.5
    assert (artwork.copper["F.Cu"] - artwork.site.outline).area < 1e-3
    assert "is cut off" in artwork.notes[0]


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
