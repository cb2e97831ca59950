"""The geometry at each value of a variation. Nothing is solved here."""

from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import InputError, study_from_dict, study_to_dict
from funbo_engine.study.variation.boxes import box_of
from funbo_engine.study.variation.parameters import with_regions
from funbo_engine.study.variation.plan import Plan


def sheet(size, center=(0, 0, 0), **more):
    return {"shape": "rectangle", "size": list(size), "center": list(center), **more}


STRIP, GROUND = sheet((5, 20), (12.5, 0, 0), name="Strip"), sheet((25, 20), (-2.5, 0, 0))
BOARD = {"shape": "box", "size": [30, 20, 1.6], "center": [0, 0, -0.8], "material": "fr-4"}
TAG = [STRIP, GROUND, BOARD]
PATCH, WALL = sheet((20, 10), (0, 0, 4)), sheet((4, 10), (-10, 0, 2), rotation=[0, 90, 0])
AREA = sheet((16, 8), (0, 16, 0))


def varied(regions, parameter, values=1, top=None, **keys):
    vary = {"region": 1, "parameter": parameter, "values": values, **keys}
    data = {"unit": "mm", "region": regions, "frequency": {"hz": 1e9}, "vary": vary}
    return study_from_dict(data | {"problem": {"kind": "min-q"}} | (top or {}))


def at(*arguments, **keys):
    """The study at its one value, its boxes in mm by region and axis, and its warnings."""
    plan = Plan(varied(*arguments, **keys))
    study = plan.study_at(plan.values[0])
    boxes = [np.round(1e3 * box_of(region).T, 9).tolist() for region in study.regions]
    return study, boxes, plan.warnings(study)


@pytest.mark.parametrize(
    ("region", "parameter", "value", "axis", "expected"),
    [
        (1, "size.x", 9, 0, [[10, 19], [-15, 10], [-15, 19]]),
        (1, "size.x", 2, 0, [[10, 12], [-15, 10], [-15, 12]]),
        (1, "size.y", 10, 1, [[-5, 5], [-10, 10], [-10, 10]]),
        (1, "size.y", 30, 1, [[-15, 15], [-10, 10], [-15, 15]]),
        (2, "size.x", 40, 0, [[10, 15], [-30, 10], [-30, 15]]),
        (3, "size.x", 40, 0, [[15, 20], [-20, 15], [-20, 20]]),
        (3, "size.y", 10, 1, [[-5, 5], [-5, 5], [-5, 5]]),
        (3, "size.z", 3, 2, [[0, 0], [0, 0], [-3, 0]]),
        (1, "center.y", 4, 1, [[-6, 14], [-10, 10], [-10, 14]]),
    ],
)
def test_a_tag_stays_in_one_piece_on_its_substrate(region, parameter, value, axis, expected):
    _, boxes, warnings = at(TAG, parameter, value, region=region)
    assert [box[axis] for box in boxes] == expected and not warnings


def test_a_turned_assembly_stays_together_too():
    c, s = np.cos(np.pi / 6), np.sin(np.pi / 6)
    turned = [
        r | {"rotation": [0, 0, 30], "center": [c * x, s * x, z]}
        for r in TAG
        for x, _, z in [r["center"]]
    ]
    study, _, warnings = at(turned, "size.x", 9)
    assert study.regions[0].center == pytest.approx((c * 0.0145, s * 0.0145, 0))
    assert study.regions[2].options.size[0] == pytest.approx(0.034) and not warnings


def test_a_thicker_substrate_lifts_its_patch_and_stretches_the_wall():
    slab = sheet((20, 10), (0, 0, 2), thickness=4, permittivity=2)
    top = {"ground_plane": {"z": 0}}
    _, boxes, warnings = at([slab, PATCH, WALL], "thickness", 7, top)
    assert [box[2] for box in boxes] == [[0, 7], [7, 7], [0, 7]] and not warnings


def test_a_shorting_wall_follows_its_patch_and_keeps_its_feed():
    top = {"feed": [{"from": [-10, -5, 2], "to": [-10, 5, 2]}]}
    regions = [PATCH, WALL, sheet((60, 60))]
    study, boxes, warnings = at(regions, "center.z", 10, top)
    assert [box[2] for box in boxes] == [[10, 10], [0, 10], [0, 0]] and not warnings
    assert study.feeds[0].start == pytest.approx((-0.01, -0.005, 0.005))
    _, boxes, _ = at(regions, "center.x", 3, region=2)
    assert [box[0] for box in boxes] == [[-10, 10], [3, 3], [-30, 30]]
    _, boxes, _ = at([PATCH, WALL], "center.z", 6, {"ground_plane": {"z": 0}})
    assert boxes[1][2] == [0, 6]


def test_one_of_two_walls_takes_the_other_along():
    second = WALL | {"center": [10, 0, 2]}
    _, boxes, warnings = at([WALL, second, PATCH, sheet((60, 60))], "size.x", 9)
    assert [box[2] for box in boxes] == [[0, 9], [0, 9], [9, 9], [0, 0]] and not warnings


def test_an_area_within_a_board_stays_at_its_edge():
    regions = [sheet((80, 40)), AREA]
    assert at(regions, "size.y", 3, region=2)[1][1][1] == [17, 20]
    (board, area) = at(regions, "size.y", 60)[1]
    assert board[1][1] == area[1][1] and np.ptp(board[1]) == 60 and np.ptp(area[1]) == 8


def test_a_sphere_and_a_polygon_keep_their_contact():
    ball = {"shape": "sphere", "radius": 5, "center": [0, 0, 5]}
    assert at([ball, sheet((40, 40))], "radius", 8)[1][0] == [[-8, 8], [-8, 8], [0, 16]]
    wedge = {"shape": "polygon", "points": [[10, -10], [14, 0], [10, 10]]}
    assert at([wedge, GROUND], "size.x", 7)[1][0][0] == [10, 17]


def test_a_contact_that_is_lost_is_told():
    _, boxes, warnings = at([STRIP, GROUND], "size.x", 2, keep_together=False)
    assert boxes[0][0] == [11.5, 13.5] and "“Strip” no longer touches region 2" in warnings[0]
    assert "no longer touches" in at([STRIP, GROUND], "center.y", 25)[2][0]
    with pytest.raises(InputError, match="nothing would change"):
        at([STRIP, GROUND], "center.x", 20)


def test_one_material_value_changes_and_the_others_stay():
    assert at(TAG, "permittivity", 3, region=3)[0].regions[
        2
    ].relative_permittivity == pytest.approx(3 - 0.06j)
    lossy = at(TAG, "loss_tangent", 0.1, region=3)[0].regions[2]
    assert lossy.relative_permittivity == pytest.approx(4.4 - 0.44j)
    copper = [STRIP | {"material": "copper"}]
    assert at(copper, "conductivity", "2 MS/m")[0].regions[0].metal_conductivity == 2e6
    assert at(copper, "surface_resistance", 0.5)[0].regions[0].impedance_at(1e9) == 0.5


@pytest.mark.parametrize("inside", [True, False])
def test_an_area_goes_around_a_notched_board_and_never_crosses_its_edge(inside):
    import shapely

    corners = [[-40, -20], [40, -20], [40, 0], [10, 0], [10, 20], [-40, 20]]
    area = sheet((16, 8), (-20, 16 if inside else 24, 0))
    study = varied([area, {"shape": "polygon", "points": corners}], "edge", None, board=2)
    plan, board, sides = Plan(study), shapely.Polygon(corners), set()
    for value in plan.values:
        low, high = 1e3 * box_of(plan.study_at(value).regions[0])
        box = shapely.box(*low[:2], *high[:2])
        assert (box & board).area == pytest.approx(128 * inside, abs=1e-6)
        assert (box.buffer(1e-7) & board.exterior).length > 16 - 1e-6
        sides.add(round(high[0] - low[0]))
    assert sides == {8, 16} and plan.values[0] == pytest.approx(0.008)
    assert 12 <= len(plan.values) <= 20


@pytest.mark.parametrize(
    ("parameter", "keys", "words"),
    [
        ("size.w", {}, "Did you mean"),
        ("size.x", {"region": "Stirp"}, "Did you mean 'Strip'"),
        ("size.x", {"region": 4}, "at most 3"),
        ("size.x", {"region": None}, "vary.region: this key is missing"),
        ("size.x", {"values": [2, 0]}, "not positive"),
        ("size.x", {"values": {"start": 1, "stop": 2, "count": 501}}, "at most 500"),
        ("size.x", {"find": "smallest", "values": [1, 2]}, "needs a specification"),
        ("size.x", {"board": 2}, "not a key here"),
        ("radius", {}, "has no radius to vary. Use one of: size.x"),
        ("permittivity", {}, "has no permittivity"),
        ("permittivity", {"region": 3, "values": -2}, "-2 cannot be used"),
        ("ground_plane.z", {}, "not a key here"),
        ("edge", {"board": 1}, "a different region"),
        ("edge", {"board": 3, "values": 1}, "does not fit there"),
    ],
)
def test_what_cannot_be_varied_is_refused_with_the_fix(parameter, keys, words):
    with pytest.raises(InputError, match=words):
        at(TAG, parameter, **keys)


def test_the_table_is_written_as_it_was_read():
    study = varied(TAG, "SIZE.X", {"start": "0.1 cm", "stop": 9, "count": 5}, region="strip")
    span = {"start": 1, "stop": 9, "count": 5}
    assert study_to_dict(study)["vary"] == {
        "parameter": "size.x",
        "region": "Strip",
        "values": span,
    }
    assert study_from_dict(study_to_dict(study)) == study


def test_the_table_follows_its_region_through_the_list():
    study = varied(TAG, "edge", None, board=3)
    strip, ground, board = study.regions
    assert with_regions(study, (board, strip)).vary == replace(study.vary, region=1, board=0)
    assert with_regions(study, (replace(strip, name="New"), ground, board)).vary == study.vary
    assert with_regions(study, (ground, board)).vary is None
