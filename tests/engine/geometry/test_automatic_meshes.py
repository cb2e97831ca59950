import numpy as np
import pytest

from funbo_engine import study_from_dict
from funbo_engine.geometry.automatic.layers import add_boundary_layers, find_bands
from funbo_engine.geometry.automatic.refining import flip_edges, split_edges
from funbo_engine.geometry.mesh.proximity import dot
from funbo_engine.geometry.mesh.seams import touches_itself
from funbo_engine.geometry.meshers import grids
from funbo_engine.study.execution.prepare import prepare
from tests.random_studies import random_study, rectangle, write_obj
from tests.studies import study

AUTOMATIC = {"tolerance": 0.01}


def first(*regions, ka=0.5):
    return prepare(study("min-q", list(regions), ka, AUTOMATIC))


def halved(base):
    return flip_edges(split_edges(base, np.ones(len(base.mesh.edges), bool))[0])


def rim_of(mesh):
    return mesh.edge_lengths[mesh.edge_valence == 1].sum()


@pytest.mark.parametrize("seed", range(12))
def test_a_refined_mesh_with_layers_covers_the_shape_once(seed, tmp_path):
    base = halved(prepare(study_from_dict(random_study(seed, tmp_path)[1])).refinable.base)
    bands = find_bands(base)
    thin = add_boundary_layers(
        base, bands, dict.fromkeys(bands.band.tolist(), (1.0, 0.3, 0.01, 0.001))
    )
    hosts = np.concatenate([np.arange(len(base.patch)), bands.slots[thin.side] // 3])
    assert dot(thin.mesh.normals, base.mesh.normals[hosts]).min() > 0.5
    assert thin.mesh.areas.sum() == pytest.approx(base.mesh.areas.sum(), rel=2e-3)
    assert rim_of(thin.mesh) == pytest.approx(rim_of(base.mesh))
    assert not touches_itself(base.mesh)


def test_new_nodes_lie_on_the_true_surface_and_ka_refers_to_it():
    tube = {"shape": "cylinder", "radius": 0.3, "height": 0.8, "caps": False, "center": [0, 0, 1]}
    job = first(tube, {"shape": "disc", "radius": 0.3, "center": [0, 0, -1], "rotation": [0, 0, 7]})
    base = halved(halved(job.refinable.base))
    on_curve = base.on_curve | (base.mesh.nodes[:, 2] > 0)
    assert np.hypot(*base.mesh.nodes[on_curve, :2].T) == pytest.approx(0.3)
    assert job.discretization.radius == pytest.approx(np.hypot(1.2, 0.3))


def test_a_fine_export_gets_coarser_and_refines_back_onto_its_facets(tmp_path):
    ball = grids.sphere(1.0, 4)
    job = first(write_obj(tmp_path / "ball.obj", ball.nodes, ball.triangles[:, ::-1]))
    assert job.unknowns < ball.unknowns / 10
    radii = np.linalg.norm(halved(job.refinable.base).mesh.nodes, axis=1)
    assert 0.998 < radii.min() <= radii.max() < 1 + 1e-6
    assert not job.structure.warnings


def test_slivers_give_way_to_a_few_good_triangles(tmp_path):
    slivers = grids.rectangle((1, 0.5), (500, 1))
    job = first(write_obj(tmp_path / "flat.obj", slivers.nodes, slivers.triangles))
    assert job.unknowns < 150 and not job.structure.warnings
    assert job.structure.mesh.areas.sum() == pytest.approx(0.5)


def test_a_long_track_or_wire_needs_few_unknowns():
    assert first(rectangle(1, 0.001)).unknowns < 400
    assert first({"shape": "cylinder", "radius": 0.002, "height": 1}).unknowns < 1000


def test_the_ground_is_meshed_along_the_edges_of_a_close_element():
    built = first(
        rectangle(1, 1, role="uncontrollable"), rectangle(0.4, 0.3, center=[0.1, 0, 0.01])
    )
    ground = built.structure.mesh.selected(~built.structure.controllable)
    x, y = np.abs(ground.nodes[ground.edges] - [0.1, 0, 0])[..., :2].T
    under = (np.abs(np.maximum(x / 0.2, y / 0.15) - 1) < 1e-9).all(axis=0)
    under &= (np.ptp(x, axis=0) < 1e-9) | (np.ptp(y, axis=0) < 1e-9)
    assert ground.edge_lengths[under].sum() >= 1.4 - 1e-9


def test_the_first_mesh_follows_the_wavelength():
    job = first(rectangle(1, 0.5), ka=8)
    assert job.structure.mesh.edge_lengths.max() < 2 * np.pi * job.discretization.radius / 8 / 4


def test_an_edge_length_that_is_not_followed_gives_a_warning():
    track = {"shape": "polygon", "points": [[0, 0], [1, 0], [1, 0.2], [0, 0.2]]}
    assert not prepare(study("min-q", [track | {"edge_length": 0.05}])).structure.warnings
    (warning,) = prepare(study("min-q", [track | {"edge_length": 5}])).structure.warnings
    assert "not followed" in warning and "tolerance" in warning
