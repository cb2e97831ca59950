"""Smooth colours and streamlines, against currents whose lines are known."""

import numpy as np
import pytest

from funbo_engine.geometry.mesh.surface import Mesh, concatenate_meshes
from funbo_engine.plots.flow_tracing import Flow
from funbo_engine.plots.smoothing import SmoothSurface
from funbo_engine.plots.streamlines import Streamliner
from funbo_engine.study.execution.prepare import prepare
from tests.studies import plate, study


def mesh_of(region, **top):
    return prepare(study("min-q", [region], top=top)).structure.mesh


def surface_of(mesh, **edges):
    return SmoothSurface(mesh, np.zeros(len(mesh.triangles), int), **edges)


def outflow_of(mesh, density):
    """The current out through each side, for J given as a function of the place."""
    start, end = np.roll(mesh.corners, -1, axis=1), np.roll(mesh.corners, -2, axis=1)
    return (density((start + end) / 2) * np.cross(end - start, mesh.normals[:, None])).sum(axis=2)


def circulating(mesh, stream):
    """J = ∇ψ × n, which has no charge and runs along the lines of constant ψ."""
    values = stream(mesh.nodes)[mesh.triangles]
    return np.roll(values, -2, axis=1) - np.roll(values, -1, axis=1)


def joined(*quads):
    """Rectangles of 6 × 6 cells, each from a corner along two sides, with common nodes merged."""
    sheet = mesh_of(plate(size=[1, 1], pixels=[6, 6], center=[0.5, 0.5, 0], graded=False))
    whole = concatenate_meshes(
        [
            Mesh(start + sheet.nodes[:, :2] @ np.array(sides), sheet.triangles)
            for start, *sides in quads
        ]
    )
    nodes, numbers = np.unique(whole.nodes.round(9) + 0.0, axis=0, return_inverse=True)
    return Mesh(nodes, numbers.ravel()[whole.triangles])


X, Y, Z, ORIGIN = *np.eye(3), np.zeros(3)


@pytest.mark.parametrize("top", [{}, {"tolerance": 0.01}], ids=["by hand", "with thin layers"])
def test_a_loop_current_on_a_disc_gives_closed_circles(top):
    size = {} if top else {"edge_length": 0.15}
    mesh = mesh_of({"shape": "disc", "radius": 1} | size, **top)
    outflow = circulating(mesh, lambda r: 1 - (r**2).sum(axis=1))
    lines = Streamliner(surface_of(mesh)).lines(outflow * mesh.normals[:, 2:], 0.02)
    assert len(lines) >= 4
    for points, heads in lines:
        radii = np.linalg.norm(points, axis=1)
        assert np.array_equal(points[0], points[-1])
        # The mesh holds 1 − r² only to within the square of a triangle's radius.
        assert np.ptp(radii**2) < mesh.triangle_radii.max() ** 2
        assert (np.cross(points[:-1], np.diff(points, axis=0))[:, 2] > -1e-4).all()
        assert (np.cross(heads[:, 1], heads[:, 1] - heads[:, ::2].mean(axis=1))[:, 2] > 0).all()
    gaps = np.diff(sorted(np.linalg.norm(line.points, axis=1).mean() for line in lines))
    assert gaps.max() < 2.2 * gaps.min()


@pytest.fixture(scope="module")
def ball():
    mesh = mesh_of({"shape": "sphere", "radius": 1, "subdivisions": 3})
    assert ((mesh.normals * mesh.centroids).sum(axis=1) > 0).all()
    return mesh


def test_a_loop_current_on_a_sphere_gives_its_parallels(ball):
    axis = np.array([1, 2, 2]) / 3
    lines = Streamliner(surface_of(ball)).lines(circulating(ball, lambda r: r @ axis), 0.01)
    assert len(lines) >= 7
    for points, _ in lines:
        assert np.array_equal(points[0], points[-1]) and np.ptp(points @ axis) < 0.005
        assert np.linalg.norm(points, axis=1) == pytest.approx(1, abs=0.006)


def toward_the_pole(r):
    return Z - r * r[..., 2:]


def sphere_outflow(ball):
    """The mean of what the two triangles at an edge find, so that no current is lost there."""
    outflow = outflow_of(ball, toward_the_pole).ravel()
    one, other = ball.edge_slots.T
    outflow[one] = (outflow[one] - outflow[other]) / 2
    outflow[other] = -outflow[one]
    return outflow.reshape(-1, 3)


def test_a_dipole_current_on_a_sphere_runs_along_its_meridians(ball):
    lines = Streamliner(surface_of(ball)).lines(sphere_outflow(ball), 0.01)
    assert len(lines) > 12 and max(np.ptp(line.points[:, 2]) for line in lines) > 1.95
    for points, _ in lines:
        assert (np.diff(points[:, 2]) > -1e-3).all()
        across = np.cross(Z, points[np.abs(points[:, 2]).argmin()])
        assert np.abs(points @ across).max() < 0.03


def test_the_smooth_current_on_a_sphere_is_the_true_one_whichever_side_is_up(ball):
    flipped = np.random.default_rng(0).random((len(ball.triangles), 1)) < 0.5
    mesh = Mesh(ball.nodes, np.where(flipped, ball.triangles[:, ::-1], ball.triangles))
    outflow, surface = sphere_outflow(ball), surface_of(mesh)
    found = surface.on_fine_mesh(surface.current(np.where(flipped, outflow[:, ::-1], outflow)))
    assert np.abs(found - toward_the_pole(surface.fine_mesh.nodes)).max() < 0.03
    assert (surface.fine_mesh.edge_valence == 2).all()


def test_a_current_that_varies_only_across_a_plate_has_no_saw_tooth():
    mesh = mesh_of(plate(size=[2, 1], pixels=[10, 6], graded=False))
    surface = surface_of(mesh)
    outflow = circulating(mesh, lambda r: np.arcsin(1.98 * r[:, 1]))
    sizes = np.linalg.norm(surface.on_fine_mesh(surface.current(outflow)), axis=1)
    x, y, _ = surface.fine_mesh.nodes.round(9).T
    for height in np.unique(y):
        assert np.ptp(sizes[(y == height) & (np.abs(x) < 0.7)]) < 1e-9


def test_thin_layers_keep_their_charge_to_themselves():
    mesh = mesh_of(plate(size=[2, 1]), tolerance=0.005)
    surface = surface_of(mesh)
    depth = ((1, 0.5) - np.abs(mesh.centroids[:, :2])).min(axis=1)
    smooth = surface.charge(depth**-0.5).mean(axis=1)
    assert depth.min() < depth.max() / 30
    assert mesh.areas @ smooth == pytest.approx(mesh.areas @ depth**-0.5)
    assert (smooth * depth**0.5)[depth > 0.1].max() < 1.6


@pytest.mark.parametrize(
    "others",
    [
        [(X, Y, Z)],
        [(X, X, Y), (X, Y, Z)],
        [(X + Y, X, Y)],
        [(1e-3 * Z, X, Y)],
    ],
    ids=["crease", "junction", "touching corner", "close sheet"],
)
def test_nothing_is_smoothed_into_another_sheet(others):
    mesh = joined((ORIGIN, X, Y), *others)
    on_first = np.arange(len(mesh.triangles)) < 144
    smooth = surface_of(mesh).charge(on_first * 1.0)
    assert smooth[on_first] == pytest.approx(1) and not smooth[~on_first].any()


def test_a_flat_joint_is_smooth_unless_it_is_a_slot_a_gap_or_a_border():
    mesh = joined((ORIGIN, X, Y), (X, X, Y))
    left, joint = mesh.centroids[:, 0] < 1, (mesh.nodes[mesh.edges, 0] == 1).all(axis=1)
    assert surface_of(mesh).charge(left * 1.0)[~left].max() == pytest.approx(0.5)
    apart = (
        surface_of(mesh, slots=joint),
        surface_of(mesh, gaps=joint),
        SmoothSurface(mesh, left * 1),
    )
    assert not any(surface.charge(left * 1.0)[~left].any() for surface in apart)


def test_lines_cross_a_junction_and_divide_as_the_current_does():
    mesh = joined((ORIGIN, X, Y), (X, X, Y), (X, Z, Y))
    flows = np.repeat([X, 0.75 * X, 0.25 * Z], 144, axis=0)
    flow = Flow(mesh, outflow_of(mesh, lambda _: flows[:, None]), np.ones(432, bool))
    random, ends = np.random.default_rng(0), []
    for triangle in random.integers(144, size=400):
        start = random.dirichlet(np.ones(3))
        track = flow.track(int(triangle), start, 1, 0.1)
        ends.append(track.shares[-1, 1] @ mesh.corners[track.hosts[-1]])
        assert ends[-1][1] == pytest.approx((start @ mesh.corners[triangle])[1])
    reached = np.array(ends).round(6)
    assert ((reached[:, 0] == 2) | (reached[:, 2] == 1)).all()
    assert np.mean(reached[:, 2] == 1) == pytest.approx(0.25, abs=0.06)


def test_each_of_two_close_sheets_gets_its_own_lines_and_no_current_gets_none():
    mesh = joined((ORIGIN, X, Y), (1e-3 * Z, X, Y))
    streamliner, outflow = Streamliner(surface_of(mesh)), outflow_of(mesh, lambda _: X)
    heights = [line.points[0, 2] > 0 for line in streamliner.lines(outflow, 0.01)]
    assert min(sum(heights), len(heights) - sum(heights)) >= 6
    assert not streamliner.lines(0 * outflow, 0.0)
