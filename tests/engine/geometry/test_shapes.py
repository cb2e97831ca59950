import numpy as np
import pytest

from funbo_engine import InputError
from funbo_engine.geometry.structure import build_structure, with_marks
from tests.studies import optimal, plate, study

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]


def built(region):
    return build_structure(study("min-q", [region]).regions)


@pytest.mark.parametrize(
    ("region", "area", "euler"),
    [
        ({"shape": "disc", "radius": 1}, np.pi, 1),
        ({"shape": "disc", "radius": 1, "graded": True}, np.pi, 1),
        ({"shape": "cylinder", "radius": 1, "height": 2}, 6 * np.pi, 2),
        (
            {"shape": "cylinder", "radius": 1, "height": 2, "caps": False, "graded": True},
            4 * np.pi,
            0,
        ),
        ({"shape": "sphere", "radius": 1}, 4 * np.pi, 2),
        ({"shape": "box", "size": [1, 2, 0.5]}, 7, 2),
        (
            {
                "shape": "polygon",
                "points": SQUARE,
                "holes": [[[1, 1], [1.5, 1], [1, 1.5]]],
                "graded": True,
            },
            3.875,
            0,
        ),
        (plate(size=[2, 1]), 2, 1),
    ],
)
def test_area_topology_and_edge_length(region, area, euler):
    mesh = built(region | {"edge_length": 0.15}).mesh
    assert mesh.areas.sum() == pytest.approx(area, rel=5e-3)
    assert len(mesh.nodes) - len(mesh.edges) + len(mesh.triangles) == euler
    assert 0.07 < np.median(mesh.edge_lengths) < 0.16


def test_a_graded_disc_nears_the_q_of_its_polarizability():
    exact = 9 * np.pi / 8
    plain, graded = (
        optimal(
            "max-gain-over-q",
            [{"shape": "disc", "radius": 1, "edge_length": 0.15, "graded": flag}],
            0.01,
            direction=[0, 0, 1],
        )
        for flag in (False, True)
    )
    plain, graded = (1.5 * 0.01**3 / found.bound for found in (plain, graded))
    assert exact < graded < plain
    assert graded == pytest.approx(exact, rel=0.03)


def test_a_rotated_sheet_forms_a_junction():
    wall = plate(size=[0.1, 0.05], rotation=[90, 0, 0], center=[0, 0, 0.025], pixels=[4, 2])
    mesh = build_structure(study("min-q", [plate(pixels=[4, 2]), wall]).regions).mesh
    assert (mesh.edge_valence == 3).sum() == 4


def test_a_crossed_outline_is_refused():
    with pytest.raises(InputError, match="crosses itself"):
        built({"shape": "polygon", "points": [[0, 0], [1, 1], [1, 0], [0, 1]]})


def test_marks_follow_a_new_mesh_and_say_so():
    regions, coarse = study("min-q").regions, built(plate())
    (region,) = with_marks(regions, coarse, np.flatnonzero(coarse.mesh.centroids[:, 0] > 0), False)
    assert not build_structure([region]).warnings
    fine = built(plate(pixels=[14, 5], size=[3, 1], marks=region.marks))
    assert (fine.controllable == (fine.mesh.centroids[:, 0] < 0)).all()
    assert "carried over" in fine.warnings[0]
