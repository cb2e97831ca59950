"""KiCad boards, against the closed forms of their shapes."""

import json
from math import pi, sqrt

import pytest
import shapely
from hypothesis import given

from funbo_engine import InputError
from funbo_engine.cli import main
from funbo_engine.geometry.boards import limits
from funbo_engine.geometry.boards.reading import read_board
from tests import boards
from tests.boards import box, edge, footprint, keep_out, kicad, points, track, via, zone
from tests.fuzzing import damaged, new_file, seeded

RIM = edge(box(0, 0, 40, 30))
CUTS = '(layer "Edge.Cuts") (width 0.1)'


@pytest.fixture
def read(tmp_path):
    return lambda *items, **head: read_board(
        new_file(tmp_path, ".kicad_pcb", kicad(*items, **head))
    )


def in_kicad(shape):
    return shapely.transform(shape, lambda corners: corners * (1e3, -1e3))


def copper(board, layer="F.Cu"):
    return in_kicad(board.layer(layer).copper)


def covers(shape, x, y):
    return shape.intersects(shapely.Point(x, y))


OPEN_BOX = edge([(20, 0), (0, 0), (0, 10), (20, 10)], closed=False)


@pytest.mark.parametrize(
    ("drawing", "area", "bounds"),
    [
        (f"(gr_rect (start 20 10) (end 0 0) {CUTS})", 200, (0, 0, 20, 10)),
        (f"(gr_rect (start 0 0) (end 20 10) (radius 2) {CUTS})", 184 + 4 * pi, (0, 0, 20, 10)),
        (f"(gr_circle (center 5 5) (end 8 9) {CUTS})", 25 * pi, (0, 0, 10, 10)),
        (
            f"{OPEN_BOX} (gr_arc (start 20 5) (end 20 0) (angle 180) {CUTS})",
            200 + 12.5 * pi,
            (0, 0, 25, 10),
        ),
        (
            f"{OPEN_BOX} (gr_arc (start 20 5) (end 20 0) (angle -180) {CUTS})",
            200 - 12.5 * pi,
            (0, 0, 20, 10),
        ),
        (
            f"{OPEN_BOX} (gr_arc (start 20 10) (mid 25 5) (end 20 0) {CUTS})",
            200 + 12.5 * pi,
            (0, 0, 25, 10),
        ),
        (
            f"(gr_poly (pts (xy 0 0) (arc (start 20 0) (mid 25 5) (end 20 10)) (xy 0 10)) {CUTS})",
            200 + 12.5 * pi,
            (0, 0, 25, 10),
        ),
        (f"{OPEN_BOX} (gr_curve {points(box(20, 0, 24, 10))} {CUTS})", 224, (0, 0, 23, 10)),
        (
            footprint(f"(fp_rect (start 0 0) (end 20 10) {CUTS})", at="5 25 90"),
            200,
            (5, 5, 15, 25),
        ),
        (f"{RIM} {RIM} {edge(box(5, 5, 15, 10))}", 1150, (0, 0, 40, 30)),
        (f"{RIM} (gr_circle (center 40 15) (end 45 15) {CUTS})", 1200 - 12.5 * pi, (0, 0, 40, 30)),
        (f"{OPEN_BOX} {edge([(20, -1), (20, 11)], closed=False)}", 200, (0, 0, 20, 10)),
        (f"{OPEN_BOX} {edge([(20, 0.01), (20, 9.9)], closed=False)}", 200, (0, 0, 20, 10)),
    ],
)
def test_an_outline_has_its_area(read, drawing, area, bounds):
    outline = in_kicad(read(drawing).outline)
    assert outline.area == pytest.approx(area, rel=1e-3)
    assert outline.bounds == pytest.approx(bounds, abs=5e-3)


CUSTOM = (
    "custom (size 1 1) (options (anchor rect)) (primitives "
    f"(gr_poly {points(box(0.5, -0.5, 3, 0.5))} (width 0)) "
    "(gr_circle (center 0 -3) (end 1 -3) (width 0.5) (fill none)) "
    f"(gr_bbox (start -5 -5) (end 5 5)))"
)


@pytest.mark.parametrize(
    ("pad", "area", "inside", "outside"),
    [
        ("rect (size 4 2)", 8, (1.9, 0.9), (0, 1.1)),
        ("circle (size 4 4)", 4 * pi, (1.9, 0), (1.5, 1.5)),
        ("oval (size 2 4)", 4 + pi, (0, 1.9), (0.9, 1.9)),
        ("roundrect (size 4 2) (roundrect_rratio 0.25)", 7 + pi / 4, (1.9, 0.5), (1.95, 0.95)),
        (
            "roundrect (size 4 2) (roundrect_rratio 0) (chamfer_ratio 0.5) (chamfer top_left)",
            7.5,
            (-1.9, 0.9),
            (-1.9, -0.9),
        ),
        ("trapezoid (size 4 2) (rect_delta 0 1)", 8, (2.3, 0.9), (1.8, -0.9)),
        ("trapezoid (size 4 2) (rect_delta 1 0)", 8, (-1.9, 1.3), (1.9, 0.8)),
        ("rect (size 4 2) (drill (offset 1 0.5))", 8, (2.9, 1.4), (-1.1, 0)),
        (CUSTOM, 3.5 + pi, (0, -4), (0, -3)),
    ],
)
def test_a_pad_has_its_shape_in_a_turned_footprint(read, pad, area, inside, outside):
    """The footprint is turned to the left, so its x points up on the screen."""
    item = f'(pad "01" smd {pad} (at 5 0 90) (layers "B.Cu" "B.Mask") (net 2 "ANT"))'
    board = read(RIM, footprint(item, at="20 20 90", layer="B.Cu"))
    drawn = copper(board, "B.Cu")
    assert drawn.area == pytest.approx(area, rel=3e-3) and copper(board).is_empty
    assert covers(drawn, 20 + inside[1], 15 - inside[0])
    assert not covers(drawn, 20 + outside[1], 15 - outside[0])
    (part,) = board.footprints
    assert (part.reference, part.value, part.layer) == ("AE1", "Antenna", "B.Cu")
    assert [(p.number, p.net, p.layers) for p in part.pads] == [("01", "ANT", ("B.Cu",))]
    assert part.pads[0].position == pytest.approx((0.020, -0.015))


@pytest.mark.parametrize(
    ("item", "area"),
    [
        (track((5, 5), (15, 5), 2), 20 + pi),
        ("(arc (start 5 10) (mid 10 5) (end 15 10) (width 2) (layer F.Cu))", 11 * pi),
        ("(gr_rect locked (start 5 5) (end 9 7) (width 1) (fill solid) (layer F.Cu))", 14 + pi / 4),
        ("(gr_rect (start 5 5) (end 9 7) (stroke (width 1)) (fill no) (layer F.Cu))", 11 + pi / 4),
        ("(gr_circle (center 9 9) (end 9 7) (width 0) (fill yes) (layers F.Cu F.Mask))", 4 * pi),
        (footprint(f"(fp_poly {points(box(1, 1, 4, 3))} (layer F.Cu) (width 0))", at="9 9 30"), 6),
        (zone(box(30, 20, 50, 50)), 100),
    ],
)
def test_copper_has_its_area(read, item, area):
    assert copper(read(RIM, item)).area == pytest.approx(area, rel=3e-3)


@pytest.mark.parametrize(
    ("version", "switch", "area"),
    [
        (20171130, "", 121 - 16 + 7 - 1 + pi / 4),
        (20221018, "(filled_areas_thickness no)", 84),
        (20260101, "", 84),
    ],
)
def test_an_old_fill_is_drawn_with_a_pen(read, version, switch, area):
    """The fill runs to its hole and back along a cut line."""
    fill = [(5, 5), (15, 5), (15, 15), (5, 15), (5, 8), (8, 8), (8, 12), (12, 12), (12, 8), (5, 8)]
    item = f"(zone (layer F.Cu) (min_thickness 1) {switch} (filled_polygon {points(fill)}))"
    drawn = copper(read(RIM, item, version=version))
    assert drawn.area == pytest.approx(area, rel=1e-3)
    assert len(drawn.geoms[0].interiors) == 1


def test_an_unfilled_zone_is_estimated_and_named(read):
    items = zone(box(0, 0, 40, 30), filled=False), keep_out(box(0, 0, 40, 10)), via(5, 20)
    board = read(RIM, *items, track((30, 0), (30, 30), 1))
    assert any("not filled (GND on F.Cu)" in note and "estimate" in note for note in board.notes)
    drawn = copper(board)
    assert covers(drawn, 15, 20) and covers(drawn, 28.9, 20)
    # The keep-out, the clearance of the track, and the island behind it.
    assert not any(covers(drawn, *point) for point in ((15, 5), (29.2, 20), (35, 20)))


def test_renamed_layers_of_kicad_5_and_the_numbers_of_kicad_9(read):
    old = read(
        RIM,
        track((5, 5), (9, 5), 1, "GND"),
        layers=["Top", "VCC", "GND", "Under"],
        version=20171130,
    )
    new = read(RIM, track((5, 5), (9, 5), 1, "In2.Cu"), layers=4, version=20241229)
    assert [layer.label for layer in old.layers] == ["Top", "VCC", "GND", "Under"]
    for board in (old, new):
        assert board.layer_names == ("F.Cu", "In1.Cu", "In2.Cu", "B.Cu")
        assert [not layer.copper.is_empty for layer in board.layers] == [False, False, True, False]


def test_vias_and_holes(read):
    pads = (
        "(pad 1 thru_hole oval (at 0 0 90) (size 4 2) (drill oval 3 1) (layers *.Cu) (net 1 GND))",
        '(pad "" np_thru_hole circle (at 10 0) (size 2 2) (drill 2) (layers *.Cu))',
    )
    sparing = via(30, 5, net=2, more="(remove_unused_layers yes) (keep_end_layers yes)")
    stacked = via(35, 5, more='(padstack (mode front_inner_back) (layer "Inner" (size 2)))')
    items = via(5, 5, "In2.Cu F.Cu"), sparing, stacked, footprint(*pads, at="10 20")
    plane = zone(box(0, 15, 40, 30), "B.Cu")
    board = read(RIM, *items, plane, track((30, 5), (30, 9), 0.1, "In1.Cu"), layers=4)
    assert board.vias[0].layers == ("F.Cu", "In1.Cu", "In2.Cu") and board.vias[0].net == "GND"
    assert sorted(y for _, y in board.vias[3].slot) == pytest.approx([-0.021, -0.019])

    def layers_at(x, y):
        return [covers(copper(board, name), x, y) for name in board.layer_names]

    assert layers_at(5.25, 5) == [True, True, True, False]
    assert layers_at(30.25, 5) == [True, True, False, True]
    assert layers_at(35.9, 5) == [False, True, True, False]
    assert layers_at(20.9, 20) == [False] * 4 and len(board.unplated_holes) == 1
    assert board.area == pytest.approx(1200e-6)


def test_a_keep_out_in_a_footprint_is_in_the_boards_coordinates(read):
    origin = "(aux_axis_origin 0 30) (pcbplotparams (useauxorigin yes))"
    part = footprint(keep_out(box(2, 2, 12, 7), "F&B.Cu", "Clear"), at="20 20 90")
    board = read(RIM, part, layers=4, setup=origin)
    (found,) = board.keep_outs
    assert (found.name, found.footprint, found.layers) == ("Clear", "AE1", ("F.Cu", "B.Cu"))
    assert found.forbids == {"tracks", "vias", "copperpour"}
    assert found.area.bounds == pytest.approx((0.002, 0.023, 0.012, 0.028))
    assert board.kicad_origin == pytest.approx((0, 0.030))


def test_a_stack_up_with_sublayers(read):
    setup = boards.stackup((0.2, 3.5, 0.004), (1.0, 4.6, 0.02), (0.1, 4.1, 0.01)).replace(
        "(loss_tangent 0.004)",
        '(loss_tangent 0.004) addsublayer (thickness 0.1 locked) (material "RO4350B")',
    )
    board = read(RIM, layers=4, thickness=1.56, setup=setup)
    assert [layer.height * 1e3 for layer in board.layers] == pytest.approx(
        [1.47, 1.1525, 0.1175, 0]
    )
    found = [(d.permittivity, d.loss_tangent, d.assumed) for d in board.dielectrics]
    assert found == [
        (3.5, 0.004, False),
        (3.66, 0.0037, True),
        (4.6, 0.02, False),
        (4.1, 0.01, False),
    ]
    assert [d.bottom for d in board.dielectrics] == [*(d.top for d in board.dielectrics[1:]), 0]
    assert board.thickness == pytest.approx(1.56e-3) and "sublayer 2" in board.notes[0]


def test_a_board_without_a_stack_up_is_said_to_be_fr4(read):
    board = read(RIM, thickness=0.8)
    assert "FR-4 of 0.8 mm" in board.notes[0] and board.substrate_height == pytest.approx(8e-4)


def test_an_open_cut_out_and_text_on_copper_are_named(read):
    text = '(gr_text "it\'s (not) [copper]; \\"" (at 1 1) (layer "F.Cu"))'
    notes = " ".join(
        read(RIM, edge(box(5, 5, 9, 9), closed=False), text, zone(box(0, 0, 40, 30))).notes
    )
    assert "enclose nothing" in notes and "left out: 1" in notes


@pytest.mark.parametrize(
    "oddity",
    [
        via(5, 5, more="(teardrops (curved_edges no)filter_ratio 0.9) (enabled yes))"),
        via(5, 5, more="(teardrops (curved_edges no)\n\t(filter_ratio 0.9) (enabled yes))"),
        f"{via(5, 5)}\n# 1) A script's comment\n\t#(another\n",
        f'{via(5, 5)} (embedded_files (file (name "a.step") (data |KLUv/aA+\n\t\tQQ==|\n) (a b)))',
    ],
    ids=["lost bracket", "teardrop", "comment", "embedded file"],
)
def test_what_kicad_reads_in_spite_of_its_syntax_is_read(read, oddity):
    board = read(oddity, RIM, track((10, 10), (20, 10), 1), version=20241229)
    assert (board.area, len(board.vias)) == (pytest.approx(1200e-6), 1)
    assert copper(board).area == pytest.approx(10 + pi * (0.25 + 0.09), rel=0.005)


HOLE = f"(gr_circle (center 5 5) (end 6 5) {CUTS})"
OPEN = edge(box(0, 0, 40, 30), closed=False)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (kicad(zone(box(0, 0, 9, 9))), "missing-layer", "Edge.Cuts"),
        (kicad(OPEN), "open-outline", r"gap between \(0.000, (0|30).000\) mm"),
        (kicad(OPEN, HOLE, zone(box(0, 0, 40, 30))), "open-outline", "not closed"),
        (kicad(HOLE, zone(box(20, 20, 40, 30))), "open-outline", "none of the copper"),
        (kicad(RIM)[:-40], "damaged-file", "cut short"),
        (kicad(RIM) + ")", "damaged-file", "brackets"),
        (kicad(RIM, "(" * 5000 + ")" * 5000), "damaged-file", "brackets"),
        (kicad(RIM, track((0, "nan"), (1, 1), 1)), "damaged-file", "lacks a number"),
        (kicad(RIM, track((0, 1e9), (1, 1), 1)), "damaged-file", "limit is 10,000 mm"),
        ("(kicad_sch (version 20231120))", "damaged-file", "not a KiCad board"),
        ("", "damaged-file", "empty"),
        (kicad(RIM, "(footprint A (transform (translate 1 2)))"), "invalid-input", "newer than"),
        (kicad(RIM, layers=40), "board-too-large", "32 copper layers"),
        (kicad(RIM, "(via" * (limits.MAX_SHAPES + 1)), "board-too-large", "300,000 shapes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_board_gets_one_message(tmp_path, text, code, words):
    path = new_file(tmp_path, ".kicad_pcb", text)
    with pytest.raises(InputError, match=words) as caught:
        read_board(path)
    assert caught.value.code == code and str(caught.value).count(path.name) == 1


def test_a_large_file_is_refused_by_its_size(tmp_path):
    with (path := tmp_path / "large.kicad_pcb").open("wb") as file:
        file.truncate(limits.MAX_BOARD_BYTES + 1)
    with pytest.raises(InputError, match="limit") as caught:
        read_board(path)
    assert caught.value.code == "board-too-large"


def test_a_board_is_read_again_only_once_it_has_changed(tmp_path):
    path = new_file(tmp_path, ".KICAD_PCB", kicad(RIM).replace("\n", "\r\n").encode("utf-16"))
    assert read_board(path) is read_board(str(path))
    path.write_text(kicad(edge(box(0, 0, 3, 4))))
    assert sqrt(sum(side**2 for side in read_board(path).size)) == pytest.approx(5e-3)


def test_the_command_reports_a_board(tmp_path, capsys):
    path = str(new_file(tmp_path, ".kicad_pcb", boards.antenna_board_in_kicad()))
    assert main(["board", path, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [*facts["size"], facts["area"], facts["thickness"]] == pytest.approx(
        [0.02, 0.03, 6e-4, 0.0016]
    )
    assert (facts["copper_layers"], facts["vias"], facts["keep_outs"][0]["name"]) == (
        2,
        12,
        "Antenna",
    )
    assert main(["board", path]) == 0 and "20 × 30 mm" in capsys.readouterr().out
    assert main(["board", path + "x"]) == 2 and "no such file" in capsys.readouterr().err


VARIED = kicad(
    OPEN_BOX,
    f"(gr_arc (start 20 10) (mid 25 5) (end 20 0) {CUTS})",
    footprint(
        f"(pad 1 thru_hole {CUSTOM} (at 5 0 90) (drill oval 1 0.5) (layers *.Cu))", at="5 9 90"
    ),
    zone(box(0, 0, 9, 9), filled=False),
    keep_out(box(1, 1, 2, 2)),
    via(3, 3, more="(remove_unused_layers)"),
    setup=boards.stackup((1.5, 4.4, 0.02)),
)


@seeded(150)
@given(data=damaged(VARIED.encode()))
def test_a_damaged_file_is_read_or_refused(tmp_path, data):
    try:
        board = read_board(new_file(tmp_path, ".kicad_pcb", data))
    except InputError:
        return
    assert board.area > 0 and all(layer.copper.is_valid for layer in board.layers)
