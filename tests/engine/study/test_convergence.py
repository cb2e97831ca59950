import json

import numpy as np
import pytest

from funbo_engine import InputError, save_study
from funbo_engine.cli import main
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers.grids import subdivide_mesh
from funbo_engine.geometry.structure import build_structure, refine_uniformly
from funbo_engine.operators.fields.far_field import far_field_rows
from funbo_engine.operators.spaces.rwg import Basis, prolong_currents
from funbo_engine.study.drivers.mesh_convergence import converge, richardson_extrapolation
from funbo_engine.study.execution.job import Job
from tests.studies import optimal, plate, study


def test_a_coarse_shell_extrapolates_to_the_closed_form(tmp_path, capsys):
    shell = {"shape": "sphere", "radius": 2, "subdivisions": 1, "center": [1, 2, 3]}
    save_study(study("min-q", [shell], self_resonant=True), tmp_path / "shell.toml")
    assert main(["converge", str(tmp_path / "shell.toml"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [level["unknowns"] for level in found["levels"]] == [120, 480, 1920]
    assert found["extrapolated"] == pytest.approx(9.73524, rel=2e-4)


def test_the_plates_estimate_covers_a_much_finer_mesh():
    found = converge(study("min-q", self_resonant=True), 2000)
    fine = optimal("min-q", [plate(pixels=[28, 14], graded=True)], self_resonant=True).bound
    assert fine < found.levels[-1].bound
    assert abs(found.extrapolated - fine) < found.error_estimate < 0.03 * fine
    assert "±" in found.table()


def test_a_coarse_disc_tends_to_the_circle_and_not_to_its_polygon():
    disc = {"shape": "disc", "radius": 1, "rotation": [20, 30, 0], "center": [1, 2, 3]}
    found = converge(study("min-q", [{**disc, "edge_length": 0.8}]), 300)
    fine = optimal("min-q", [{**disc, "edge_length": 0.15, "graded": True}]).bound
    assert abs(found.extrapolated - fine) < found.error_estimate < 0.1 * fine


@pytest.mark.parametrize("caps", [False, True])
def test_a_refined_cylinder_is_rounder(caps):
    can = {"shape": "cylinder", "radius": 1, "height": 2, "edge_length": 0.8, "caps": caps}
    regions = study("min-q", [{**can, "rotation": [50, 0, 10]}]).regions
    finer = refine_uniformly(refine_uniformly(build_structure(regions), regions), regions)
    assert finer.mesh.areas.sum() == pytest.approx((4 + 2 * caps) * np.pi, rel=5e-3)


@pytest.mark.parametrize("second_order", [-9, -1.2, -1, -0.8, 0, 1, 9])
def test_errors_that_cancel_do_not_pass_for_convergence(second_order):
    _, limit, error, _ = richardson_extrapolation(
        [7 + h + second_order * h * h for h in (1, 0.5, 0.25)]
    )
    assert abs(limit - 7) <= error


def test_the_facets_of_a_file_are_not_passed_off_as_converged(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
    region = {"shape": "file", "path": str(tmp_path / "a.obj"), "unit": "m", "edge_length": 0.5}
    assert "keeps its flat facets" in converge(study("min-q", [region]), 200).warnings[-1]


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (study("min-q", ka=[0.1, 0.2]), "one frequency"),
        (study("characteristic-modes"), "no single bound"),
        (study("min-q", [plate(pixels=[30, 15])]), "coarser mesh"),
    ],
)
def test_what_cannot_be_refined_is_refused(problem, words):
    with pytest.raises(InputError, match=words):
        converge(problem)


def test_a_finer_mesh_starts_from_the_coarser_optimum(monkeypatch):
    points, compute = [], Job.point

    def recorded(job, index, monitor, seeds):
        points.append((compute(job, index)[0], (found := compute(job, index, monitor, seeds))[0]))
        return found

    monkeypatch.setattr(Job, "point", recorded)
    converge(study("min-dissipation", [plate(surface_impedance=1)], self_resonant=True), 500)
    (coarse, _), (cold, warm) = points
    assert warm.bound == pytest.approx(cold.bound, rel=1e-7)
    assert warm.proof.history[0][0] < coarse.bound
    assert len(warm.proof.history) < len(cold.proof.history)


def test_a_prolonged_current_is_the_same_current_also_at_a_junction():
    nodes = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0.3, -1, 0.2], [0.5, 0, 1], [1, 1, 0.4]]
    mesh = Mesh(nodes, [[0, 1, 2], [0, 1, 3], [1, 0, 4], [1, 5, 2]])
    coarse, fine = Basis(mesh), Basis(subdivide_mesh(mesh))
    currents = np.random.default_rng(0).normal(size=(coarse.size, 4)).view(complex)
    carried = prolong_currents(coarse, fine, currents)
    direction = np.array([[0.6, 0, 0.8]])
    for before, after in [
        (far_field_rows(coarse, 0.1, direction), far_field_rows(fine, 0.1, direction)),
        (currents.T @ coarse.gram(np.ones(4)), carried.T @ fine.gram(np.ones(16))),
    ]:
        assert after @ carried == pytest.approx(before @ currents, rel=1e-8)
