"""From a board to its antenna area, its ground and its triangles."""

import json
import math

import numpy as np
import pytest
import shapely

from funbo_engine import InputError, study_from_dict, study_to_dict
from funbo_engine.cli import main
from funbo_engine.geometry.board_model.loading import model_of, survey_of
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.study.design.drawn_board import feed_on_board
from funbo_engine.study.preview.first_mesh import starting_structure
from tests import boards
from tests.board_studies import (
    GROUND,
    INVERTED_L,
    STITCHES,
    USUAL,
    board_study,
    flipped,
    line,
    plane,
    planes,
    write_board,
)
from tests.boards import box


def model(path, **keys):
    return model_of(board_study(path, **keys).regions[0].options)


def in_mm(shape):
    return pytest.approx([1e3 * side for side in shape.bounds], abs=0.02)


def metal(path, **keys):
    return board_study(path, **keys).regions[0].options.true_surface()


def part_count(mesh):
    """Of the pieces between which no current can pass."""
    count = len(mesh.triangles)
    links = np.column_stack([np.arange(count).repeat(3), count + mesh.triangle_edges.ravel()])
    return len(set(components(count + len(mesh.edges), links)[:count]))


@pytest.mark.parametrize(
    "antenna",
    [
        INVERTED_L,
        line([(4, 21), (4, 27), (17, 27)], width=3),
        line([(2, 21), *((x + d, 24 + 4 * (x % 2)) for x in range(2, 18) for d in (0, 1))], 0.5),
        line([(4, 21), (4, 28)], 0.5) + plane(box(3, 24, 12, 29.5)),
    ],
    ids=["narrow", "wide", "meander", "plate"],
)
def test_the_region_without_ground_holds_the_whole_antenna(tmp_path, antenna):
    small = boards.keep_out(flipped(box(0, 5, 2, 9)))
    path = write_board(tmp_path, plane(GROUND), plane(GROUND, "B.Cu"), antenna, small)
    best, other = survey_of(path).candidates
    assert (best.source, other.source) == ("no-ground", "keep-out")
    assert in_mm(best.area) == [0, 22, 20, 30]
    assert model(path).area.area == pytest.approx(160e-6, rel=0.002)


def test_the_command_lists_the_same_area_for_both_formats(tmp_path, capsys):
    (kicad := tmp_path / "a.kicad_pcb").write_text(boards.antenna_board_in_kicad())
    gerber = boards.write_files(tmp_path / "a.zip", boards.antenna_board_in_gerber())
    for path, title in ((kicad, "Keep-out “Antenna”"), (gerber, "Region without ground")):
        assert main(["board", str(path), "--json"]) == 0
        (found,) = json.loads(capsys.readouterr().out)["candidates"]
        assert (found["number"], found["title"], found["layers"]) == (1, title, ["F.Cu"])
        assert found["bounds"] == pytest.approx([0, 0.022, 0.02, 0.03], abs=1e-6)
        assert main(["board", str(path)]) == 0
        assert f"candidate 1    {title}: 20 × 8 mm" in capsys.readouterr().out
    one, other = model(kicad), model(gerber)
    assert (one.area ^ other.area).area + (one.ground ^ other.ground).area < 1e-10


def test_slots_are_closed_where_they_are_narrow_or_bridged_and_wide_openings_stay(tmp_path):
    halves = [plane(box(0.3, 0.3, 19.7, 10)), plane(box(0.3, 10.6, 19.7, 22))]
    assert model(write_board(tmp_path, *halves)).ground.area == pytest.approx(440e-6, rel=1e-3)
    apart = [plane(box(0.3, 0.3, 19.7, 8)), plane(box(0.3, 13, 19.7, 22))]
    keys = {"area": [[0, 22], [20, 30]]}
    split = model(write_board(tmp_path, *apart, name="split"), **keys)
    assert split.ground.area == pytest.approx(340e-6, rel=1e-3)
    under = write_board(tmp_path, *apart, plane(GROUND, "B.Cu"), name="bridged")
    assert model(under, **keys).ground.area == pytest.approx(440e-6, rel=1e-3)
    # A single track carries the current from one half to the other.
    joined = write_board(tmp_path, *apart, line([(10, 7), (10, 14)], 0.3), name="track")
    assert part_count(metal(joined, **keys).mesh) == 1


FULL = shapely.box(0.3, 0.3, 19.7, 29.7)


@pytest.mark.parametrize("width", [0.2, 0.8])
@pytest.mark.parametrize("end", [(0, 15), (0, 24), (10, 27)], ids=["open", "slanted", "closed"])
def test_a_slot_that_starts_at_the_area_becomes_a_part_of_it(tmp_path, width, end):
    slot = shapely.LineString([(10, 15), end]).buffer(width / 2)
    copper = FULL - shapely.box(7, 12, 13, 18) - slot
    # A hairline leads from any hole to the rim, as in KiCad's own fills.
    path = write_board(tmp_path, *planes(copper - shapely.box(10, 0, 10.001, 13)))
    found = model(path, area=[[7, 12], [13, 18]])
    middle = shapely.transform(shapely.LineString([(10, 15), end]), lambda xy: 1e-3 * xy)
    assert (middle - found.area).length < 1e-6 and (middle & found.ground).length < 1e-6
    assert found.area.area < 1e-6 * (38 + slot.area) and not found.warnings
    assert "A slot through all layers" in " ".join(found.summary.notes)
    assert metal(path, area=[[7, 12], [13, 18]]).mesh.edge_lengths.min() > 2e-5


def test_a_long_slot_apart_from_the_area_is_named_and_a_row_of_pins_is_not(tmp_path):
    keys, ground = {"area": [[0, 22], [20, 30]]}, shapely.Polygon(GROUND)
    slotted = model(write_board(tmp_path, *planes(ground - shapely.box(3, 9.7, 25, 10.3))), **keys)
    assert "long slot through all layers at (11.3, 10.0) mm" in slotted.warnings[0]
    pins = shapely.MultiPoint([(x, 10) for x in np.arange(3, 21, 2.2)])
    row = write_board(tmp_path, *planes(ground - pins.buffer(1.2) | pins.buffer(0.9)), name="row")
    assert not model(row, **keys).warnings


def test_a_proposed_area_inside_the_ground_is_called_doubtful(tmp_path):
    frame = box(0, 0, 20, 12), box(0, 18, 20, 30), box(0, 0, 7, 30), box(13, 0, 20, 30)
    path = write_board(tmp_path, *map(plane, frame))
    assert "lies inside the board" in model(path).warnings[0]
    assert not model(path, area=[[7, 12], [13, 18]]).warnings


@pytest.mark.parametrize(("reach", "warns"), [(30.5, False), (36, True)])
def test_a_module_that_overhangs_the_board_is_named(tmp_path, reach, warns):
    module = boards.footprint(boards.keep_out(flipped(box(1, 27, 19, reach))), reference="U1")
    found = model(write_board(tmp_path, plane(box(0.3, 0.3, 19.7, 27)), module))
    assert any("keep-out of U1 reaches beyond" in text for text in found.warnings) == warns


def test_a_panel_is_named_and_a_second_antenna_is_no_panel(tmp_path):
    copies = [
        item
        for x in (0, 22)
        for item in (plane(box(x + 0.3, 0.3, x + 19.7, 22)), line([(x + 4, 21), (x + 4, 28)]))
    ]
    slot = boards.edge(flipped(box(20, 1, 22, 29)))
    panel = model(write_board(tmp_path, *copies, slot, outline=box(0, 0, 42, 30), name="panel"))
    assert "a panel of 2 boards" in panel.warnings[0]
    second = line([(4, 9), (4, 2), (18, 2)])
    two = model(write_board(tmp_path, plane(box(0.3, 8, 19.7, 22)), INVERTED_L, second))
    assert not two.warnings and "a second antenna" in " ".join(two.summary.notes)
    assert "a second antenna" not in " ".join(model(write_board(tmp_path, name="a")).summary.notes)


def test_a_patch_has_the_substrate_that_lies_between_it_and_its_plane(tmp_path):
    stack = boards.stackup((0.5, 3.5, 0.002), (0.5, 4.5, 0.02), (0.5, 4.5, 0.02))
    copper = plane(box(5, 8, 15, 22)), plane(box(0.3, 0.3, 19.7, 29.7), "In1.Cu")
    path, keys = write_board(tmp_path, *copper, layers=4, setup=stack), {"area": [[3, 6], [17, 24]]}
    summary = model(path, **keys).summary
    assert (summary.permittivity, summary.loss_tangent) == pytest.approx((3.5, 0.002))
    # Two layers of nearly the same thickness are two capacitors in series.
    deeper = model(path, ground_under="In2.Cu", **keys).summary
    assert deeper.permittivity == pytest.approx(1.0525 / (0.5175 / 3.5 + 0.535 / 4.5), rel=1e-3)


@pytest.mark.parametrize("layers", [["F.Cu"], ["bottom"], ["f.cu", "B.Cu"], ["In1.Cu"]])
@pytest.mark.parametrize("ground", ["sheet", "slab"])
def test_the_ground_joins_the_area_on_every_layer_that_is_picked(tmp_path, layers, ground):
    path = write_board(tmp_path, plane(GROUND, "In2.Cu"), plane(GROUND, "B.Cu"), layers=4)
    keys = {"layers": layers, "ground": ground}
    surface, found = metal(path, **keys), model(path, **keys)
    mesh, is_flat = surface.mesh, np.abs(surface.mesh.normals[:, 2]) > 0.5
    assert part_count(mesh) == 1
    assert mesh.areas[is_flat & surface.controllable].sum() == pytest.approx(160e-6 * len(layers))
    heights = {round(survey_of(path).board.layer(name).height, 9) for name in found.layers}
    assert set(mesh.centroids[is_flat & surface.controllable, 2].round(9)) == heights
    # The substrate closes around all of it.
    structure = starting_structure(board_study(path, tables={"tolerance": 0.05}, **keys))
    (thickness,) = {round(structure.solids.extents(0).min(), 9)}
    assert thickness == pytest.approx(found.summary.thickness)


def test_a_plane_stays_under_a_patch_and_is_cleared_from_a_corner_of_the_ground(tmp_path):
    whole = box(0.3, 0.3, 19.7, 29.7)
    patch = write_board(tmp_path, plane(box(5, 8, 15, 22)), plane(whole, "B.Cu"))
    keys = {"area": [[3, 6], [17, 24]]}
    found = model(patch, **keys)
    assert found.ground_under == "B.Cu" and found.ground.area == pytest.approx(600e-6)
    assert part_count(metal(patch, **keys).mesh) == 1
    assert model(patch, ground_under="None", **keys).ground.area == pytest.approx(348e-6)
    full = write_board(tmp_path, plane(whole), plane(whole, "B.Cu"), name="full")
    assert model(full, area=[[10, 22], [25, 35]]).ground.area == pytest.approx(520e-6)


def test_a_rough_rectangle_reaches_the_ground_and_leaves_no_antenna_as_ground(tmp_path):
    path = write_board(tmp_path)
    found = model(path, area=[[-3, 23.5], [12, 29.8]])
    assert in_mm(found.area) == [0, 22, 12, 30]
    assert in_mm(found.ground) == [0, 0, 20, 22]
    notes = " ".join(found.summary.notes)
    assert "larger than the one that was chosen" in notes and "not taken for ground" in notes
    assert not found.warnings
    assert "does not touch the ground" in model(path, area=[[0, 26], [20, 30]]).warnings[0]


def test_a_resized_area_stays_at_the_edge_and_the_ground_follows(tmp_path):
    found = model(write_board(tmp_path), area_size=[10, 5])
    assert in_mm(found.area) == [5, 25, 15, 30]
    assert found.ground.area == pytest.approx(550e-6, rel=1e-3)


def test_a_round_board_keeps_its_area_and_small_round_corners_become_sharp(tmp_path):
    turns = np.linspace(0, 2 * math.pi, 120, endpoint=False)
    disc = shapely.Polygon(np.round(15 * np.column_stack([np.cos(turns), np.sin(turns)]), 4))
    ground = (disc.buffer(-0.3) & shapely.box(-20, -20, 20, 7)).exterior.coords[:-1]
    found = model(write_board(tmp_path, plane(ground), outline=disc.exterior.coords[:-1]))
    assert len(found.summary.outline) < 40
    assert found.outline.area == pytest.approx(1e-6 * disc.area, rel=0.01)
    assert found.area.area == pytest.approx(1e-6 * (disc & shapely.box(-20, 7, 20, 20)).area, 0.03)
    rounded = shapely.box(1, 1, 19, 29).buffer(1).exterior.coords[:-1]
    squared = model(write_board(tmp_path, outline=rounded, name="round")).summary
    assert f"{2 - math.pi / 2:.1f} mm² of the area lie outside" in " ".join(squared.notes)
    corners = squared.outline
    assert np.array(sorted(np.round(corners, 5).tolist())) == pytest.approx(
        1e-3 * np.array(sorted(box(0, 0, 20, 30))), abs=2e-5
    )


def test_a_drawn_antenna_keeps_its_vias_and_its_joint_to_a_ground_on_another_layer(tmp_path):
    top, bottom = line([(4, 20), (4, 28), (10, 28)]), line([(10, 28), (18, 28)], layer="B.Cu")
    path = write_board(tmp_path, plane(GROUND, "B.Cu"), top, bottom, boards.via(10, -28))
    assert model(path).layers == ("F.Cu", "B.Cu")
    surface = metal(path, antenna="drawn")
    mesh, is_flat = surface.mesh, np.abs(surface.mesh.normals[:, 2]) > 0.5
    assert part_count(mesh) == 1
    assert mesh.areas[is_flat & surface.controllable].sum() == pytest.approx(21.5e-6, rel=0.05)
    assert mesh.areas[~is_flat].sum() == pytest.approx((1 + 0.3) * 1.6e-6, rel=0.05)


def test_a_feed_crosses_its_track_clear_of_the_ground_and_follows_the_region(tmp_path):
    path = write_board(tmp_path)
    feed = feed_on_board(board_study(path).regions[0], (0.0042, 0.02205))
    ends = 1e3 * np.array([feed.start, feed.end])
    assert sorted(ends[:, 0]) == pytest.approx([3.5, 4.5], abs=0.01)
    assert (ends[:, 1] > 22.5).all() and (ends[:, 1] < 22.8).all()
    turned = board_study(path, rotation=[0, 0, 90], center=[1, 0, 0]).regions[0]
    moved = 1e3 * np.array(feed_on_board(turned, (0.0042, 0.02205)).start)
    assert moved == pytest.approx([1 - ends[0, 1], ends[0, 0], ends[0, 2]])
    with pytest.raises(InputError, match="no copper at this place"):
        feed_on_board(turned, (0.012, 0.024))


def test_a_drawn_patch_is_fed_against_its_plane_by_a_line_or_by_a_probe(tmp_path):
    patch = plane(box(5, 8, 15, 22)), plane(box(0.3, 0.3, 19.7, 29.7), "B.Cu")
    keys = {"area": [[3, 5], [17, 24]], "antenna": "drawn"}
    by_line = write_board(tmp_path, *patch, line([(10, 1), (10, 9)]), name="line")
    assert part_count(metal(by_line, **keys).mesh) == 1
    by_probe = write_board(tmp_path, *patch, boards.via(10, -12, net=2), name="probe")
    region = board_study(by_probe, **keys).regions[0]
    feed = feed_on_board(region, (0.0101, 0.012))
    assert [*feed.start, *feed.end] == pytest.approx([9.85e-3, 0.012, 8e-4, 10.15e-3, 0.012, 8e-4])
    assert part_count(region.options.true_surface().mesh) == 1


def test_the_notes_tell_stitched_planes_from_others_and_name_the_substrate(tmp_path):
    stack = boards.stackup((0.2, 4.0, 0.01), (1.0, 5.0, 0.02), (0.2, 4.0, 0.01))
    planes = [plane(GROUND), plane(box(3, 3, 17, 19.5), "In1.Cu"), plane(GROUND, "B.Cu")]
    path = write_board(tmp_path, *planes, *STITCHES, layers=4, setup=stack)
    summary = model(path).summary
    notes = " ".join(summary.notes)
    assert "6 to B.Cu" in notes and "No via joins the plane on F.Cu to In1.Cu" in notes
    assert summary.permittivity == pytest.approx(4.71, abs=0.02)
    chosen = model(path, substrate="RO4003C", substrate_loss_tangent=0, substrate_thickness=0.8)
    assert (chosen.summary.permittivity, chosen.summary.loss_tangent) == (3.55, 0)
    assert {sheet.height for sheet in chosen.sheets} == {0.0008}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"area": 3}, "region[1].area: there is no candidate 3"),
        ({"area": "left"}, "'left' is not an antenna area"),
        ({"area": [[40, 0], [50, 5]]}, "reaches from x = 0 to 20 mm"),
        ({"area": [[0, 22], [9, 30], [9, 22], [0, 30]]}, "crosses itself"),
        ({"area": [[0, 22], [9, 22]]}, "encloses nothing"),
        ({"layers": "In1.Cu"}, "region[1].layers: the board has no copper layer 'In1.Cu'"),
        ({"ground_under": "top"}, "is one of the antenna's layers"),
        ({"ground_under": "B.Cu", "ground": "slab"}, "Choose one sheet"),
        ({"detail": 20}, "too large for this board"),
        ({"area": [[8, 23], [16, 26]], "antenna": "drawn"}, "no copper is drawn"),
        ({"permittivity": 3}, "Write substrate_permittivity"),
        ({"material": "fr-4"}, "with the key substrate"),
    ],
)
def test_a_wrong_choice_names_its_key_and_the_fix(tmp_path, keys, words):
    with pytest.raises(InputError) as caught:
        starting_structure(board_study(write_board(tmp_path), **keys))
    assert words in str(caught.value)


def test_a_board_without_ground_asks_for_an_area_and_warns(tmp_path):
    path = write_board(tmp_path, INVERTED_L)
    with pytest.raises(InputError, match="no keep-out and no region without ground"):
        model(path)
    assert "little or no ground" in model(path, area=[[0, 22], [20, 30]]).warnings[0]
    only_a_pad = write_board(tmp_path, INVERTED_L, plane(box(7, 7, 13, 13)), name="pad")
    assert "little or no ground" in model(only_a_pad).warnings[0]


@pytest.mark.parametrize("metal_keys", [{}, {"material": "pec"}, {"surface_impedance": 0}])
def test_every_choice_survives_saving_and_the_metal_is_copper_by_default(tmp_path, metal_keys):
    keys = {"area": [[0, 22], [9, 22], [9, 30]], "layers": "B.Cu", "ground": "slab", "detail": 1.5}
    study = board_study(write_board(tmp_path, *USUAL), substrate="ptfe", **keys, **metal_keys)
    again = study_from_dict(study_to_dict(study))
    assert again.regions[0].options == study.regions[0].options
    assert again.regions[0].lossy == study.regions[0].lossy == (not metal_keys)


def test_any_rectangle_divides_the_board_without_overlap_or_tiny_edges(tmp_path):
    path, random = write_board(tmp_path), np.random.default_rng(4)
    for _ in range(15):
        middle, half = random.uniform([2, 15], [18, 29]), random.uniform(2, 9, 2)
        keys = {"area": [(middle - half).tolist(), (middle + half).tolist()]}
        found, mesh = model(path, **keys), metal(path, **keys).mesh
        asked = shapely.box(*1e-3 * np.ravel(keys["area"])) & found.outline
        assert (asked - found.area).area < 0.03 * asked.area
        assert mesh.areas.sum() == pytest.approx(found.area.area + found.ground.area, rel=1e-4)
        assert (found.area & found.ground).area < 1e-10 and mesh.edge_lengths.min() > 1e-5
