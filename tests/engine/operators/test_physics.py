import numpy as np
import pytest
import scipy.linalg
from scipy.spatial.transform import Rotation

from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from funbo_engine.geometry.mesh.surface import Mesh, concatenate_meshes
from funbo_engine.geometry.meshers.grids import grid, rectangle, sphere, subdivide_mesh
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.operators.fields.far_field import far_field_rows, plane_wave_excitation
from funbo_engine.operators.quadrature import SEVEN
from funbo_engine.operators.spaces.rwg import Basis
from tests.closed_forms import mie_scattering
from tests.studies import matrices, relative


def crumpled(seed=0):
    mesh = rectangle((2, 1), (4, 3))
    return Mesh(
        mesh.nodes + np.random.default_rng(seed).normal(0, 0.03, mesh.nodes.shape), mesh.triangles
    )


def current_from_flux(basis, flux):
    """The coefficients of a current, given its flux toward the left of any segment a → b."""
    mesh = basis.mesh
    triangle, corner = np.divmod(basis.slots[:, 0], 3)
    start, end = (mesh.corners[triangle, (corner + n) % 3] for n in (1, 2))
    return -np.sign(mesh.area_vectors[triangle, 2]) * flux(start, end)


def spectrum(mesh, k, accuracy="normal"):
    """Numbers that no choice of basis changes."""
    _, r, x, w = matrices(mesh, k, accuracy)
    return np.concatenate([scipy.linalg.eigvalsh(r, w)[-3:], scipy.linalg.eigvalsh(x, w)])


def test_short_dipole_radiation_resistance():
    length, width, k = 1.0, 0.01, 0.02
    basis, r, _, _ = matrices(rectangle((length, width), (20, 1)), k)

    def flux(a, b):
        return (1 - np.abs(a[:, 0] + b[:, 0]) / length) * (a[:, 1] - b[:, 1]) / width

    current = current_from_flux(basis, flux)
    assert current @ r @ current == pytest.approx(Z0 * (k * length) ** 2 / (24 * np.pi), rel=2e-3)


@pytest.mark.parametrize("k", [1e-3, 0.02])
def test_small_loop_radiation_resistance(k):
    mesh = grid(*[np.array([-0.5, -0.49, 0.49, 0.5])] * 2)
    mesh = mesh.selected(np.abs(mesh.centroids).max(axis=1) > 0.49)
    basis, r, _, _ = matrices(mesh, k)

    def stream(points):
        return (0.5 - np.abs(points).max(axis=1)) / 0.01

    current = current_from_flux(basis, lambda a, b: stream(a) - stream(b))
    area = 0.98**2 + (mesh.areas * stream(mesh.corners.reshape(-1, 3)).reshape(-1, 3).mean(1)).sum()
    assert current @ r @ current == pytest.approx(Z0 * k**4 * area**2 / (6 * np.pi), rel=1e-3)


@pytest.mark.parametrize("ka", [1.0, 3.0])
def test_mie_scattering_by_a_sphere(ka):
    mesh = sphere(1.0, 3)
    volume = np.sum(mesh.centroids * mesh.area_vectors) / 3
    radius = (3 * volume / (4 * np.pi)) ** (1 / 3)
    basis, r, x, _ = matrices(mesh, ka / radius)
    wave = PlaneWave((1, 2, -2), "rhcp", 3.0)
    current = np.linalg.solve(r + 1j * x, plane_wave_excitation(basis, ka / radius, wave))
    section = np.vdot(current, r @ current).real / 2 / wave.flux
    assert section == pytest.approx(np.pi * radius**2 * mie_scattering(ka), rel=1e-3)


@pytest.mark.parametrize("k", [0.1, 2.0, 9.0])
def test_stored_energy_is_the_derivative_of_the_reactance(k):
    mesh, step = crumpled(), 1e-5
    above, below = (matrices(mesh, k * (1 + s))[2] for s in (step, -step))
    assert relative(matrices(mesh, k)[3], (above - below) / (2 * step)) < 1e-7


@pytest.mark.parametrize("k", [0.01, 2.5])
def test_radiation_matrix_against_the_far_field_and_the_green_function(k):
    mesh = crumpled().transformed(np.eye(3), (3, -1, 2))
    basis, r, _, _ = matrices(mesh, k)
    z, weights = np.polynomial.legendre.leggauss(24)
    z, phi = (a.ravel() for a in np.meshgrid(z, np.arange(48) * np.pi / 24, indexing="ij"))
    directions = np.column_stack(
        [np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z]
    )
    rows = far_field_rows(basis, k, directions)
    rows = (rows * np.sqrt(np.repeat(weights, 48) * np.pi / 24)[:, None, None]).reshape(
        -1, basis.size
    )
    assert relative(r, rows.conj().T @ rows / Z0) < 1e-9
    assert relative(r, by_quadrature(basis, mesh, k, lambda d: k * np.sinc(k * d / np.pi))) < 1e-4


def by_quadrature(basis, fine, k, kernel):
    """Z0/4π ∫∫ (k ψ·ψ′ − ∇ψ ∇ψ′ / k) kernel(R), by plain quadrature on a subdivided mesh."""
    mesh = basis.mesh
    parent = np.repeat(np.arange(len(mesh.triangles)), 7 * len(fine.areas) // len(mesh.areas))
    points = (SEVEN.points @ fine.corners).reshape(-1, 3)
    weights = np.outer(fine.areas, SEVEN.weights).ravel() / mesh.areas[parent]
    outflow = basis.incidence.toarray().reshape(-1, 3, basis.size)[parent] * weights[:, None, None]
    vectors = np.einsum("pin,pia->apn", outflow, points[:, None] - mesh.corners[parent]) / 2
    g = kernel(np.linalg.norm(points[:, None] - points, axis=2))
    charges = outflow.sum(axis=1)
    return Z0 / (4 * np.pi) * (k * sum(v.T @ g @ v for v in vectors) - charges.T @ g @ charges / k)


def test_coupling_of_close_sheets_against_brute_force():
    lower = rectangle((1, 1), (1, 1))
    mesh = concatenate_meshes([lower, lower.transformed(np.diag([0.7, 0.5, 1]), (0.2, 0.1, 0.1))])
    basis, _, x, _ = matrices(mesh, 1.0)
    fine = subdivide_mesh(subdivide_mesh(subdivide_mesh(mesh)))
    brute = by_quadrature(basis, fine, 1.0, lambda d: np.cos(d) / np.maximum(d, 1e-9))
    assert relative(x[:4, 4:], brute[:4, 4:]) < 2e-4


def test_singular_integrals_agree_with_those_of_the_subdivided_mesh():
    """A coarse function is a sum of fine ones, whose singular parts are integrated separately."""
    coarse = Mesh([[0, 0, 0], [1, 0, 0], [0.3, 0.05, 0], [0.5, -0.4, 0.6]], [[0, 1, 2], [1, 0, 3]])
    fine = subdivide_mesh(subdivide_mesh(coarse))
    basis, _, x, w = matrices(fine, 1.0, "high")
    triangle, corner = np.divmod(basis.slots[:, 0], 3)
    start, end = (fine.corners[triangle, (corner + n) % 3] for n in (1, 2))
    parent = triangle // 16
    density = ((start + end) / 2 - coarse.corners[parent, 2]) * (
        (1 - 2 * parent) / (2 * coarse.areas[parent])
    )[:, None]
    current = (
        np.sum(density * np.cross(end - start, fine.area_vectors[triangle]), axis=1)
        / fine.areas[triangle]
    )
    _, _, x_coarse, w_coarse = matrices(coarse, 1.0)
    assert current @ x @ current == pytest.approx(x_coarse[0, 0], rel=2e-4)
    assert current @ w @ current == pytest.approx(w_coarse[0, 0], rel=2e-4)


def test_invariance_under_rotation_translation_scaling_and_renumbering():
    mesh, random = crumpled(), np.random.default_rng(1)
    expected = spectrum(mesh, 0.5)
    moved = mesh.transformed(Rotation.random(random_state=2).as_matrix(), (100, -30, 7))
    assert spectrum(moved, 0.5) == pytest.approx(expected, rel=1e-8)
    assert spectrum(mesh.transformed(1e-6 * np.eye(3)), 0.5e6) == pytest.approx(expected, rel=1e-8)
    order = random.permutation(len(mesh.nodes))
    triangles = random.permuted(random.permutation(np.argsort(order)[mesh.triangles]), axis=1)
    assert spectrum(Mesh(mesh.nodes[order], triangles), 0.5) == pytest.approx(expected, rel=2e-5)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    found = []
    for threads in ("1", "5"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(matrices(sphere(1, 2), 1.0)[2])
    assert np.array_equal(*found)
    assert np.array_equal(found[0], found[0].T)


def test_a_junction_of_three_sheets_carries_two_functions_that_conserve_charge():
    nodes = [[0, 0, 0], [0, 1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, 1]]
    mesh = Mesh(nodes, [[0, 1, 2], [0, 1, 3], [1, 0, 4]])
    outflow = Basis(mesh).incidence.toarray()
    assert mesh.unknowns == np.linalg.matrix_rank(outflow) == 2
    assert not outflow.sum(axis=0).any()
    assert np.linalg.eigvalsh(matrices(mesh, 0.3)[3])[0] > 0


def test_right_hand_polarization_turns_clockwise_along_the_travel():
    basis = Basis(rectangle((1, 1), (2, 2)))
    found = plane_wave_excitation(basis, 1.0, PlaneWave((0, 0, 1), "rhcp"))
    expected = plane_wave_excitation(basis, 1.0, PlaneWave((0, 0, 1), (1, -1j, 0)))
    assert abs(np.vdot(found, expected)) == pytest.approx(np.vdot(expected, expected).real)
