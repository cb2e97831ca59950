import numpy as np
import pytest
import shapely

from funbo_engine.geometry.mesh.repair import components, defects
from funbo_engine.geometry.mesh.slots import cut_slots
from funbo_engine.geometry.meshers.grids import rectangle, sphere
from funbo_engine.operators.spaces.rwg import Basis


def cut_at_random(mesh, seed, width):
    """The slotted metal, the pairs of triangles that stay joined, and the edges that do not."""
    basis = Basis(mesh)
    kept = np.random.default_rng(seed).random(basis.size) > 0.45
    live, cut = np.zeros(len(mesh.triangles), bool), np.zeros(len(mesh.edges), bool)
    live[basis.triangles[kept]] = True
    cut[mesh.triangle_edges.ravel()[basis.slots[~kept, 0]]] = True
    metal = cut_slots(mesh, live, cut, np.ones_like(live), np.zeros_like(cut), width)
    return (
        metal,
        basis.triangles[kept],
        cut & (np.bincount(mesh.triangle_edges[live].ravel(), minlength=len(cut)) == 2),
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("width", [0.05, 5.0])
@pytest.mark.parametrize("mesh", [rectangle([6, 4], [6, 4], graded=True), sphere(2.0, 1)])
def test_metal_is_joined_exactly_where_a_function_is_kept(mesh, width, seed):
    (metal, parents, narrowed), joined, _ = cut_at_random(mesh, seed, width)
    pairs = np.sort(parents[Basis(metal).triangles])
    assert set(map(tuple, pairs[pairs[:, 0] != pairs[:, 1]])) == set(map(tuple, np.sort(joined)))
    # Two rims through one node would be a point contact.
    assert np.bincount(metal.edges[metal.edge_valence == 1].ravel()).max() == 2
    assert len(np.unique(metal.nodes.round(9), axis=0)) == len(metal.nodes)
    assert not any("amid" in defect for defect in defects(metal))
    normals = (mesh.area_vectors / mesh.areas[:, None])[parents]
    assert np.allclose(metal.area_vectors / metal.areas[:, None], normals)
    assert np.allclose(((metal.centroids - mesh.centroids[parents]) * normals).sum(axis=1), 0)
    assert narrowed or width < 1


@pytest.mark.parametrize("seed", range(4))
def test_slots_have_their_width(seed):
    mesh = rectangle([6, 4], [6, 4])
    (metal, parents, narrowed), joined, slots = cut_at_random(mesh, seed, 0.1)
    area = shapely.union_all(shapely.polygons(metal.corners[..., :2]))
    assert area.area == pytest.approx(metal.areas.sum()) and not narrowed
    assert len(shapely.get_parts(area)) == len(
        set(components(len(mesh.triangles), joined)[parents])
    )
    middles = shapely.points(mesh.nodes[mesh.edges[slots]].mean(axis=1)[:, :2])
    assert shapely.distance(middles, area) == pytest.approx(0.05)
