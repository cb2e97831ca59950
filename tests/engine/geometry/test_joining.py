"""Regions that touch, cross or overlap, on their own meshes and on automatic ones."""

import numpy as np
import pytest
import shapely

from funbo_engine.geometry.mesh.seams import touches_itself
from funbo_engine.study.execution.prepare import prepare
from tests.random_studies import rectangle, star, write_obj
from tests.studies import optimal, plate, study

BOTH = pytest.mark.parametrize("top", [{}, {"tolerance": 0.01}], ids=["own", "automatic"])


def structure(regions, top):
    return prepare(study("min-q", regions, top=top)).structure


def length_of(mesh, valence):
    return mesh.edge_lengths[mesh.edge_valence == valence].sum()


@BOTH
@pytest.mark.parametrize("seed", range(6))
def test_coplanar_regions_make_their_union_and_the_later_one_gives_the_role(seed, top):
    random = np.random.default_rng(seed)
    outlines = [np.add(star(random, 6, 0.3, 0.6), random.uniform(-0.3, 0.3, 2)) for _ in range(3)]
    turn = random.uniform(0, 90, 3).tolist()
    roles = ["controllable", "uncontrollable", "controllable"]
    regions = [
        {"shape": "polygon", "points": points.tolist(), "role": role, "rotation": turn}
        for points, role in zip(outlines, roles, strict=True)
    ]
    built, (_, fixed, last) = structure(regions, top), map(shapely.Polygon, outlines)
    mesh, union = built.mesh, shapely.union_all(list(map(shapely.Polygon, outlines)))
    slack = 0.02 if top else 1e-6  # A first automatic mesh may cut small corners.
    assert mesh.areas.sum() == pytest.approx(union.area, rel=slack)
    assert length_of(mesh, 1) == pytest.approx(union.length, rel=slack)
    assert mesh.areas[~built.controllable].sum() == pytest.approx(
        (fixed - last).area, abs=slack * union.area
    )
    assert mesh.edge_valence.max() == 2
    assert any("region 3, because that comes later" in warning for warning in built.warnings)


@BOTH
@pytest.mark.parametrize(("height", "valence"), [(0.2, 3), (0.13, 4)], ids=["stands", "crosses"])
def test_a_fin_is_joined_along_its_whole_foot(height, valence, top):
    fin = rectangle(0.3, 0.4, center=[0.11, 0.07, height], rotation=[90, 0, 33])
    built = structure([rectangle(1, 0.7), fin], top)
    assert length_of(built.mesh, valence) == pytest.approx(0.3)
    assert built.mesh.areas.sum() == pytest.approx(0.82)
    assert not built.warnings


@pytest.mark.slow
@BOTH
def test_tubes_that_cross_stay_closed(top):
    across = {"shape": "cylinder", "radius": 0.06, "height": 1, "rotation": [90, 0, 0]}
    mesh = structure([{"shape": "cylinder", "radius": 0.1, "height": 1}, across], top).mesh
    assert set(mesh.edge_valence) == {2, 4}
    assert mesh.unknowns < 5000


@BOTH
def test_the_face_between_two_boxes_is_kept_once(top):
    boxes = [{"shape": "box", "size": [1, 1, 0.5], "center": [0, 0, z]} for z in (-0.25, 0.25)]
    boxes[1]["edge_length"] = 0.21
    mesh = structure(boxes, top).mesh
    assert mesh.areas.sum() == pytest.approx(7)
    assert length_of(mesh, 3) == pytest.approx(4)
    assert not touches_itself(mesh) or top


def test_halves_with_other_meshes_conduct_like_the_whole_plate():
    halves = [
        plate(size=[0.05, 0.05], pixels=pixels, center=[x, 0, 0])
        for x, pixels in ((-0.025, [5, 5]), (0.025, [5, 6]))
    ]
    whole = optimal("min-q", [plate(pixels=[10, 5])])
    assert optimal("min-q", halves).bound == pytest.approx(whole.bound, rel=0.005)


def test_a_tolerance_joins_the_parts_of_one_file(tmp_path):
    nodes = [
        [0, 0, 0],
        [1, 0, 0],
        [1, 1, 0],
        [0, 1, 0],
        [0.3, 0.2, 0],
        [0.6, 0.6, 0],
        [0.5, 0.5, 1],
    ]
    region = write_obj(tmp_path / "a.obj", nodes, np.array([[0, 1, 2], [0, 2, 3], [4, 5, 6]]))
    assert any("set a tolerance" in warning for warning in structure([region], {}).warnings)
    built = structure([region], {"tolerance": 0.01})
    assert length_of(built.mesh, 3) == pytest.approx(0.5)
    assert not built.warnings


@BOTH
def test_a_contact_at_a_point_is_named_as_that(top):
    tip = {"shape": "polygon", "points": [[0.5, 0.013], [0.9, -0.2], [0.9, 0.2]]}
    (warning,) = structure([rectangle(1, 0.5), tip], top).warnings
    assert "touch only at points" in warning
