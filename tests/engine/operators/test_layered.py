"""The operators on thin layers, and feeds of a finite width."""

import numpy as np
import pytest

from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.geometry.automatic.layers import add_boundary_layers
from funbo_engine.operators.assembly.vacuum import Assembler
from funbo_engine.study.execution.prepare import prepare
from tests.random_studies import rectangle
from tests.studies import plate, point, study


def test_the_energy_of_even_charges_on_a_layered_square_is_the_closed_form():
    first = prepare(study("min-q", [rectangle(1, 1)], top={"tolerance": 0.01})).refinable
    depths = dict.fromkeys(first.depths, tuple(0.3**n for n in range(8)))
    mesh = add_boundary_layers(first.base, first.bands, depths).mesh
    assembler, k = Assembler(mesh, layered=True), 1e-3
    # One half of the square holds the charge density +1, and the other −1.
    charges = mesh.areas * np.sign(mesh.centroids[:, 0].round(12))
    divergence = assembler.basis.incidence.toarray().reshape(len(charges), 3, -1).sum(axis=1)
    current = np.linalg.lstsq(divergence, charges, rcond=None)[0]
    found = -current @ assembler.vacuum(k).reactance @ current * k * 4 * np.pi / VACUUM_IMPEDANCE

    def self_energy(a, b):
        logs = a * a * b * np.arcsinh(b / a) + a * b * b * np.arcsinh(a / b)
        return 2 * logs + 2 / 3 * (a**3 + b**3 - np.hypot(a, b) ** 3)

    assert found == pytest.approx(4 * self_energy(0.5, 1) - self_energy(1, 1), rel=1e-4)


def test_a_gap_of_some_width_is_the_mean_of_the_delta_gaps_within_it():
    """On a grid whose pixels are much shorter than the gap, the two agree closely."""

    def voltages(feeds):
        top = {"feed": [{"from": [x, -0.001, 0], "to": [x, 0.001, 0], **own} for x, own in feeds]}
        job = prepare(study("simulate", [plate(size=[0.1, 0.002], pixels=[100, 1])], 1.4, top))
        return job, job.discretization.feed_voltages(job.study.feeds)

    job, (wide,) = voltages([(0.0, {"width": 0.008})])
    weights = np.array([0.5, 1, 1, 1, 1, 1, 1, 1, 0.5]) / 8
    mean = weights @ voltages([(0.001 * n, {}) for n in range(-4, 5)])[1]
    impedance = job.operators(0)[0].impedance()
    found, expected = (1 / (v @ np.linalg.solve(impedance, v)) for v in (wide, mean))
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("miss", [0.0, 2e-6, -2e-6])
def test_an_automatic_feed_needs_no_nodes_and_reaches_the_rim(miss):
    feed = {"from": [0.0123, -0.001 + miss, 0], "to": [0.0123, 0.001 - miss, 0], "width": 0.002}
    strip, top = [plate(size=[0.1, 0.002])], {"feed": [feed], "tolerance": 0.02}
    found = point("simulate", strip, 1.45, top)
    assert found.limit.converged and not found.warnings
    # A thin dipole fed off its centre has about 70 Ω over the square of the cosine there.
    assert found.limit.others["resistance"].value == pytest.approx(78, rel=0.1)
