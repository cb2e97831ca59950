"""Gerber sets as different programs write them, against closed forms and against KiCad boards."""

import zipfile
from math import pi, sqrt

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from funbo_engine import InputError
from funbo_engine.geometry.boards import limits
from funbo_engine.geometry.boards.curves import CHORD_ERROR
from funbo_engine.geometry.boards.gerber.image import painted_area, read_image
from funbo_engine.geometry.boards.reading import read_board
from tests import boards
from tests.boards import at, box, drawn, excellon, gerber, profile, region, write_files
from tests.fuzzing import damaged, new_file, seeded

RIM = box(0, 0, 40, 30)
FLASH = f"D10*{at(0, 0, 3)}"


def painted(text):
    return painted_area(read_image(text, limits.Budget()).graphics)


def macro(body, values=""):
    return f"%AMM*0 A comment, with x*{body}*%%ADD10M{values}*%{FLASH}"


DRAWINGS = [
    (f"%ADD10C,4X2*%{FLASH}", 3 * pi, (-2, -2, 2, 2)),
    (f"%ADD10R,4X2*%G54{FLASH}", 8, (-2, -1, 2, 1)),
    (f"%ADD10O,2X4*%{FLASH}", 4 + pi, (-1, -2, 1, 2)),
    (f"%ADD10P,4X3X90*%{FLASH}", 3 * sqrt(3), (-sqrt(3), -1, sqrt(3), 2)),
    (macro("$3=($1+01)x2/$2*1,1,$3,3,0,90", ",1X2"), pi, (-1, 2, 1, 4)),
    (macro("20,1,1,0,0,4,0,90"), 4, (-0.5, 0, 0.5, 4)),
    (macro("21,1,4,2,2,0,180*1,0,1,-2,0"), 8 - pi / 4, (-4, -1, 0, 1)),
    (macro("22,1,4,2,1,1,0"), 8, (1, 1, 5, 3)),
    (macro("4,1,3,0,0,\n3,0,0,2,0,0,-90"), 3, (0, -3, 2, 0)),
    (macro("5,1,8,0,0,1.08239X$1,22.5", ",2"), 8 * (sqrt(2) - 1), (-1, -1, 1, 1)),
    (macro("6,0,0,8,1,1,2,0,0,0"), 10 * pi, (-4, -4, 4, 4)),
    (macro("7,1,0,8,6,0.1,0"), 7 * pi - 0.4, (-3, -4, 5, 4)),
    (f"{region(box(-3, -3, 3, 3))}%ADD10C,4X2*%{FLASH}", 36, (-3, -3, 3, 3)),
    (f"%ADD10R,2X2*%D10*{drawn([(0, 0), (3, 3)], False)}", 16, (-1, -1, 4, 4)),
    (f"%ADD10C,2*%D10*{at(5, 0, 2)}G03X-5000000I-5000000D01*", 11 * pi, (-6, -1, 6, 6)),
    (f"G36*{at(5, 0, 2)}G2*I-5000000J0D01*G37*", 25 * pi, (-5, -5, 5, 5)),
    (
        f"G74*G36*{at(0, 0, 2)}{at(5, 0, 1)}G02X0Y-5000000I5000000D01*G01Y0*G37*",
        6.25 * pi,
        (0, -5, 5, 0),
    ),
    (f"G36*{drawn(box(0, 0, 1, 1))}{drawn(box(2, 0, 4, 1))}G37*", 3, (0, 0, 4, 1)),
    (
        f"{region(box(0, 0, 6, 6))}%LPC*%{region(box(1, 1, 7, 5))}%LPD*%{region(box(2, 2, 3, 3))}",
        17,
        (0, 0, 6, 6),
    ),
    (
        f"%SRX3Y2I5J4*%{region(box(0, 0, 2, 2))}%LPC*%{region(box(1, 1, 2, 2))}%LPD*%%SR*%",
        18,
        (0, 0, 12, 6),
    ),
    (
        f"%ABD11*%{region(box(0, 0, 2, 1))}%AB*%%LMX*%%LR90*%%LS2*%D11*{at(10, 0, 3)}",
        8,
        (8, -4, 10, 0),
    ),
    (f"%MIA1B0*%%OFA1B2*%{region(box(0, 0, 2, 1))}", 2, (-1, 2, 1, 3)),
    (
        f"G04 a * in a comment*\nG04 #@! %TF.Part,Single*\n{region(box(0, 0, 2, 1))}",
        2,
        (0, 0, 2, 1),
    ),
]


@pytest.mark.parametrize(("commands", "area", "bounds"), DRAWINGS, ids=range(len(DRAWINGS)))
def test_a_drawing_has_its_area(commands, area, bounds):
    found = painted(gerber(commands))
    assert found.area == pytest.approx(area, abs=CHORD_ERROR * found.length)
    assert found.bounds == pytest.approx(bounds, abs=5e-3)


@pytest.mark.parametrize(
    ("digits", "flashes"),
    [
        ("LAX24Y24", "X10000Y-500D03*"),
        ("TAX24Y24", "X01Y-0005D03*"),
        ("LAX25Y25", "X+0100000Y-0005000D02*D03*"),
        ("LIX24Y24", "X5000Y-500D02*X5000D03*"),
    ],
)
def test_inches_with_zeros_left_out(digits, flashes):
    found = painted(
        gerber("%AMM*21,1,$1,$1,0,0,0*%%ADD10M,0.1*%D10*", flashes, unit="IN", digits=digits)
    )
    assert found.bounds == pytest.approx((24.13, -2.54, 26.67, 0))


@pytest.mark.parametrize("name", ["set", "set.ZIP"])
def test_a_board_is_the_same_in_both_formats(tmp_path, name):
    one = read_board(new_file(tmp_path, ".kicad_pcb", boards.antenna_board_in_kicad()))
    other = read_board(write_files(tmp_path / name, boards.antenna_board_in_gerber()))
    assert (one.outline ^ other.outline).area < 1e-12 and not other.notes
    for own, its in zip(one.layers, other.layers, strict=True):
        assert (own.name, own.height, own.thickness) == (its.name, its.height, its.thickness)
        assert (own.copper ^ its.copper).area < 1e-4 * own.copper.area
    assert [via.position for via in one.vias] == [via.position for via in other.vias]
    assert other.dielectrics[0].permittivity == 4.4 and other.thickness == one.thickness
    (pad,) = other.footprints[0].pads
    assert (other.footprints[0].reference, pad.number, pad.net) == ("AE1", "1", "ANT")
    assert pad.position == pytest.approx(one.footprints[0].pads[0].position)


def numbered(place):
    """A copper layer that its area tells from the others."""
    return gerber(region(box(0, 0, 10 + place, 10)))


@pytest.mark.parametrize(
    "names",
    [
        "top-F_Cu.gbr top-In1_Cu.gbr top-In2_Cu.gbr top-B_Cu.gbr top-Edge_Cuts.gbr top-F_Mask.gbr",
        "a.GTL a.G1 a.G2 a.GBL a.GM1 a.GTS a.GPT a.GD1",
        "a.gtl a.g2l a.g3l a.gbl a.gko a.gbp",
        "a.cmp a.ly2 a.ly15 a.sol a.dim a.plc",
        "G/copper_top.gbr G/copper_inner_2.gbr G/copper_inner_15.gbr G/copper_bottom.gbr "
        "G/profile.gbr G/soldermask_top.gbr G/silkscreen_bottom.gbr G/solderpaste_top.gbr",
        "Gerber_TopLayer.GTL Gerber_InnerLayer1.G1 Gerber_InnerLayer2.G2 Gerber_BottomLayer.GBL "
        "Gerber_BoardOutlineLayer.GKO Gerber_DocumentLayer.GDL",
        "m_Top.gbr m_Inner1.gbr m_Inner2.gbr m_Bottom.gbr m_BoardOutline.gbr m_TopSilk.gbr",
        "l1_primary.art l2_gnd.art l3_vcc.art l4_secondary.art outline.art mask_prm.art",
        "x-L1.pho x-L2.pho x-L3.pho x-L4.pho x-contour.pho",
    ],
    ids=lambda names: names[:16],
)
def test_layers_are_known_by_the_names_that_programs_give_them(tmp_path, names):
    names = names.split()
    files = {name: numbered(place) for place, name in enumerate(names)}
    files |= {names[4]: profile(RIM, function=""), f"__MACOSX/._{names[0]}": b"\0", "a.pdf": "%PDF"}
    board = read_board(write_files(tmp_path / "set.zip", files))
    assert [layer.copper.area * 1e6 for layer in board.layers] == pytest.approx(
        [100, 110, 120, 130]
    )
    assert board.size == pytest.approx((0.04, 0.03)) and "FR-4 of 1.6 mm" in board.notes[0]
    assert any("no drill file" in note for note in board.notes)


def test_the_planes_mechanical_layers_and_blind_vias_of_altium(tmp_path):
    def ordered(depth, *commands):
        return f"G04 Layer_Physical_Order={depth}*\n" + gerber(*commands)

    plane = region(box(1, 1, 39, 20))
    files = {
        "a.GTL": ordered(1, plane, "%ADD10C,0.2*%D10*", drawn(RIM)),
        "a.GP1": ordered(2, region(box(0, 20, 40, 30))),
        "a.G1": ordered(3, plane),
        "a.GBL": ordered(4, plane),
        "a.GKO": profile(box(5, 22, 35, 28), function=""),
        "a.GM1": profile(
            box(-50, -50, 90, 90), RIM, box(5, 5, 15, 15), box(2, 25, 4, 27), function=""
        ),
        "a.GM2": profile(box(-50, -50, 90, 90), function=""),
        "NC/a.TX1": excellon([(20, 10)]),
        "NC/a.LDP": "LayersSetName=Blind|DrillFile=a.tx1|DrillLayers=gtl,gp1\n",
    }
    board = read_board(write_files(tmp_path, files))
    assert [layer.copper.area * 1e6 for layer in board.layers] == pytest.approx(
        [722, 800, 722, 722]
    )
    assert board.area == pytest.approx(1196e-6)
    assert board.vias[0].layers == ("F.Cu", "In1.Cu")
    assert "taken from a.GM1" in (notes := " ".join(board.notes)) and "drawn in a.GTL" in notes


def test_the_frame_and_the_title_block_of_a_drawing_are_no_board(tmp_path):
    frames = box(-90, -90, 190, 110), box(-88, -88, 188, 108), box(70, -80, 180, -48)
    copper = gerber(region(RIM), "%ADD10C,0.1*%D10*", *map(drawn, frames))
    files = {"a.gtl": copper, "a.gbl": copper, "a.gm1": profile(*frames, RIM, box(5, 5, 7, 7))}
    board = read_board(write_files(tmp_path, files))
    assert board.area == pytest.approx(1196e-6) and "keep-out or a legend: 3" in " ".join(
        board.notes
    )


PADS = gerber("%ADD10C,3*%D10*", at(12.7, 2.54, 3), at(25.4, 2.54, 3))
TWO_LAYERS = {"a.gtl": PADS, "a.gbl": PADS, "a.outline": profile(RIM, function="")}


@pytest.mark.parametrize(
    "text",
    [
        "M48 ;FILE_FORMAT=2:5 INCH,LZ ;TYPE=PLATED T1F00S00C0.0400 % T01 X005Y001 X01 M30",
        "M48 ;FILE_FORMAT=4:4 METRIC,TZ T1C1.016 % T1 X127000Y25400 X254000 M30",
        "M48 METRIC,LZ,000.000 T01C1.016 % G05 G90 T01 X+012700Y+002540 X+025400Y+002540 M30",
        "% M48 M72 T01C0.0400 % T01 X50000Y10000 X100000Y10000 M30",
        "M48 M72 T01C0.0400 % T01 X5000Y1000 R1X5000 M30",
        "m48 metric ici,on t1c1.016 % t1 x12.7y2.54 x12.7 m30",
        ";T01~Holesize~1.~=~40.0~Tolerance~=~+0/-0~PLATED~MILS % T01 X005000Y001000 X010000 M30",
    ],
)
def test_drill_files_of_different_programs(tmp_path, text):
    files = {**TWO_LAYERS, "a.txt": text.replace(" ", "\r\n").replace("~", " ")}
    board = read_board(write_files(tmp_path, files))
    found = [value * 1e3 for via in board.vias for value in (*via.position, via.drill)]
    assert found == pytest.approx([12.7, 2.54, 1.016, 25.4, 2.54, 1.016]) and len(board.notes) == 1


SLOTS = (
    "M48 METRIC ;TYPE=PLATED T1C1.0 ;TYPE=NON_PLATED T2C2.0 % T1 X12.0Y2.5G85X13.0 "
    "T2 G00X5.0Y20.0 M15 G01X15.0 M16 G00X30.0Y20.0 M15 G03X20.0A5.0 M16 G05 X35.0Y10.0 M30"
).replace(" ", "\n")


def test_slots_and_holes_of_unknown_plating(tmp_path):
    drawn_holes = gerber("%ADD10C,1*%D10*", at(2, 2, 3), function="Plated,1,2,PTH")
    files = {
        **TWO_LAYERS,
        "s.drl": SLOTS,
        "b.drl": excellon([(25.4, 2.54), (30, 10)], 1),
        "c.gbr": drawn_holes,
    }
    board = read_board(write_files(tmp_path, files))
    assert [via.position[0] * 1e3 for via in board.vias] == pytest.approx([25.4, 12.5, 2])
    assert [x for x, _ in board.vias[1].slot] == pytest.approx([0.012, 0.013])
    holes = shapely.union_all(board.unplated_holes)
    assert holes.area * 1e6 == pytest.approx(20 + 13.25 * pi, rel=5e-3)
    assert holes.bounds[3] == pytest.approx(0.026, abs=1e-5)


def test_holes_from_another_origin_are_left_out_with_a_note(tmp_path):
    files = {**TWO_LAYERS, "a.drl": excellon([(112.7, 2.54), (125.4, 2.54), (1, 1)])}
    board = read_board(write_files(tmp_path, files))
    assert not board.vias and not board.unplated_holes and "same origin" in board.notes[1]


def test_a_single_sided_board_and_the_job_file_of_eagle(tmp_path):
    job = '{"Overall": {"BoardThickness": 0.8, "LayerNumber": 1}}'
    files = {"a.gtl": PADS, "a.gko": profile(RIM, function=""), "a.gbs": PADS, "a.gbrjob": job}
    board = read_board(write_files(tmp_path, files) / "a.gbrjob")
    assert [(layer.name, layer.height) for layer in board.layers] == [("F.Cu", 0.0008)]


GOOD = boards.antenna_board_in_gerber()
TOP, BOTTOM, EDGE, DRILL, JOB = GOOD


@pytest.mark.parametrize(
    ("changes", "code", "words"),
    [
        ({BOTTOM: None}, "missing-layer", f"job file lists {BOTTOM}"),
        ({BOTTOM: None, JOB: None}, "missing-layer", "bottom copper layer is missing"),
        ({EDGE: None, JOB: None}, "missing-layer", "outline is missing"),
        (
            {DRILL: excellon([(1, 1)], function="Plated,1,4,PTH"), JOB: None},
            "missing-layer",
            "has 4",
        ),
        ({"board.g1": PADS, JOB: None}, "missing-layer", "inner layer"),
        (dict.fromkeys(GOOD) | {"read.me": "Hello"}, "missing-layer", "no Gerber file"),
        ({EDGE: profile(box(0, 0, 20, 30), closed=False)}, "open-outline", "gap between"),
        ({TOP: GOOD[TOP][:-20]}, "damaged-file", f"{TOP}.*cut short"),
        ({TOP: ""}, "damaged-file", TOP),
        ({TOP: GOOD[TOP].replace("D11*", "D12*")}, "damaged-file", "aperture D12"),
        ({TOP: GOOD[TOP].replace("G36*", "G36*Q*")}, "damaged-file", "'Q' in line 6"),
        ({TOP: gerber("%IFother.gbr*%")}, "damaged-file", "IFother"),
        ({DRILL: GOOD[DRILL][:-9]}, "damaged-file", f"{DRILL}.*cut short"),
        ({JOB: "{"}, "damaged-file", "JSON"),
        ({f"old/{TOP}": GOOD[TOP]}, "invalid-input", "one board only"),
        ({TOP: gerber("%SRX9999Y9999I1J1*%", region(RIM), "%SR*%")}, "board-too-large", "shapes"),
        ({f"{n}.txt": "" for n in range(limits.MAX_FILES)}, "board-too-large", "2,000 files"),
    ],
)
def test_a_faulty_set_gets_one_message(tmp_path, changes, code, words):
    files = {name: text for name, text in (GOOD | changes).items() if text is not None}
    with pytest.raises(InputError, match=words) as caught:
        read_board(write_files(tmp_path / "set.zip", files))
    assert caught.value.code == code


def test_a_zip_is_refused_by_what_it_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr("funbo_engine.geometry.boards.file_sets.MAX_BOARD_BYTES", 100_000)
    path = write_files(tmp_path / "set.zip", GOOD | {TOP: GOOD[TOP] + " " * 100_000})
    with pytest.raises(InputError, match="limit is 100,000 bytes") as caught:
        read_board(path)
    assert caught.value.code == "board-too-large" and path.stat().st_size < 10_000


def test_nothing_is_written_whatever_the_names_in_a_zip(tmp_path):
    (folder := tmp_path / "inner").mkdir()
    path = write_files(folder / "set.zip", {f"..\\{name}": text for name, text in GOOD.items()})
    assert len(read_board(path).vias) == 12
    assert sorted(tmp_path.rglob("*")) == [folder, path]


def test_a_project_gives_its_kicad_board_unless_a_gerber_file_is_chosen(tmp_path):
    write_files(tmp_path, GOOD | {"board.kicad_pcb": boards.antenna_board_in_kicad()})
    assert read_board(tmp_path).format == "kicad"
    assert read_board(tmp_path / TOP) is read_board(tmp_path / JOB)
    (tmp_path / DRILL).write_text(excellon([(1, 1)]))
    assert len(read_board(tmp_path / TOP).vias) == 1


VARIED = GOOD | {
    TOP: gerber(*(commands for commands, _, _ in DRAWINGS), function="Copper,L1,Top").replace(
        "*", "*\n"
    ),
    DRILL: SLOTS,
}


def read_or_refuse(path):
    try:
        board = read_board(path)
    except InputError:
        return
    assert board.area > 0 and all(layer.copper.is_valid for layer in board.layers)


@pytest.mark.parametrize("name", [TOP, EDGE, DRILL, JOB])
@seeded(40)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, name, data):
    files = GOOD | {name: data.draw(damaged(VARIED[name].encode()))}
    read_or_refuse(write_files(new_file(tmp_path, ".zip", b""), files))


@seeded(60)
@given(data=st.data())
def test_a_damaged_zip_is_read_or_refused(tmp_path, data):
    with zipfile.ZipFile(path := tmp_path / "whole.zip", "w") as archive:
        for name, text in GOOD.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    read_or_refuse(new_file(tmp_path, ".zip", data.draw(damaged(path.read_bytes()))))
