"""Studies with solid dielectrics: their keys, their meshes, and every way in and out."""

import pickle

import numpy as np
import pytest
import scipy.io

from funbo_engine import (
    InputError,
    OperatorCache,
    load_project,
    run,
    save_project,
    study_from_dict,
    study_to_dict,
)
from funbo_engine.export.currents import write_currents
from funbo_engine.export.data import write_data
from funbo_engine.geometry.structure import build_structure
from funbo_engine.study.design.assumptions import dielectric_caveat
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import discretize
from funbo_engine.study.parallel.portable import portable
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.preview.first_mesh import mesh_inputs, starting_structure
from tests.counting import eliminations
from tests.dielectric_studies import ACROSS_THE_STRIP, WAVE, ball, board, point_of, strip, study_of
from tests.summaries import full_text

FED = {"feed": [ACROSS_THE_STRIP]}
PRINTED = [strip(material="copper"), board(material="FR4")]
RING = {
    "shape": "polygon",
    "points": [[0, 0], [9, 0], [9, 9], [0, 9]],
    "holes": [[[3, 3], [6, 3], [6, 6], [3, 6]]],
}


def volume_of(regions, **others):
    study = study_of(regions, "characteristic-modes", **others)
    return 1e9 * discretize(study, prepare(study).structure).volume_mesh().volumes.sum()


def assert_verified(result):
    findings = [finding for checked in verify_run(result) for finding in checked.findings]
    assert findings and not [finding for finding in findings if finding.outcome == "fails"]


def test_a_dielectric_is_uncontrollable_unless_it_says_otherwise():
    for role in ({}, {"role": "controllable"}):
        study = study_of([strip(), board(material="fr-4", **role)], "min-q")
        assert study.regions[1].role == role.get("role", "uncontrollable")
        assert study_from_dict(study_to_dict(study)) == study
    assert "FR-4 (εr = 4.4, tan δ = 0.02)" in assumptions(study)
    assert "no dielectric" not in assumptions(study)


@pytest.mark.parametrize(
    ("regions", "kind", "words"),
    [
        ([ball("4+1j")], "simulate", "generates power"),
        ([ball("-4-1j", loss_tangent=0.1)], "simulate", "real and positive"),
        ([ball(4, conductivity=1e7)], "simulate", "belongs to a metal"),
        ([ball(4, material="abs")], "simulate", "together with material"),
        ([strip(thickness=1)], "simulate", "Add a permittivity"),
        ([strip(permittivity=4)], "simulate", "Give it a thickness"),
        ([ball(4, thickness=1)], "simulate", "Remove the thickness"),
        (
            [{"shape": "cylinder", "radius": 5, "height": 5, "caps": False, "permittivity": 4}],
            "simulate",
            "not closed",
        ),
        ([ball(1)], "simulate", "differs from free space"),
        ([ball(1e5)], "simulate", "wavelengths across"),
        ([ball(4, role="controllable")], "max-absorption", "loss_tangent"),
        ([ball(4, role="controllable", subdivisions=1)], "min-q", "not well defined"),
        ([strip(), board(permittivity="-3-1j")], "min-q", "is below 1"),
    ],
)
def test_what_cannot_be_answered_is_refused(regions, kind, words):
    with pytest.raises(InputError, match=words):
        run(study_of(regions, kind, plane_wave=WAVE))


def test_a_simulation_says_why_it_has_no_q():
    point = point_of(
        [strip(), board(permittivity="-3-1j")], "simulate", None, {"direction": [0, 0, 1]}, **FED
    )
    assert "q" not in point.metrics and "there is no Q" in " ".join(point.warnings)


@pytest.mark.parametrize("tolerance", [{}, {"tolerance": 0.1}])
def test_solids_have_their_volumes(tolerance):
    ring = RING | {"permittivity": 3, "thickness": 2, "rotation": [20, 30, 40]}
    assert volume_of([ring], **tolerance) == pytest.approx(144)
    cube = {"shape": "box", "size": [6, 6, 6], "permittivity": 3, "edge_length": 6}
    corner = cube | {"center": [4, 4, 3]}
    assert volume_of([cube, corner | {"permittivity": 5}], **tolerance) == pytest.approx(432 - 12)
    assert volume_of([cube, corner | {"permittivity": 1}], **tolerance) == pytest.approx(216 - 12)
    wall = cube | {"size": [2, 9, 9], "permittivity": 1}
    assert volume_of([cube, wall], **tolerance) == pytest.approx(144)


def test_metal_on_a_board_keeps_its_own_mesh():
    regions = study_of(PRINTED, "min-q").regions
    alone, printed = build_structure(regions[:1]), build_structure(regions)
    assert np.sort(printed.mesh.areas) == pytest.approx(np.sort(alone.mesh.areas))


@pytest.mark.parametrize("suffix", ["msh", "nas", "vtk"])
def test_a_file_of_volume_elements_is_a_solid(tmp_path, suffix):
    """Two tetrahedra that share a face."""
    nodes = [(0, 0, 0), (6, 0, 0), (0, 6, 0), (0, 0, 6), (0, 0, -3)]
    rows = [" ".join(map(str, node)) for node in nodes]
    lines = {
        "msh": [
            "$MeshFormat",
            "2.2 0 8",
            "$EndMeshFormat",
            "$Nodes",
            "5",
            *(f"{n} {row}" for n, row in enumerate(rows, 1)),
            "$EndNodes",
            "$Elements",
            "2",
            "1 4 0 1 2 3 4",
            "2 4 0 1 3 2 5",
            "$EndElements",
        ],
        "nas": [
            *(f"GRID,{n},,{x}.,{y}.,{z}." for n, (x, y, z) in enumerate(nodes, 1)),
            "CTETRA,1,1,1,2,3,4",
            "CTETRA,2,1,1,3,2,5",
        ],
        "vtk": [
            "# vtk DataFile Version 2.0",
            "two",
            "ASCII",
            "DATASET UNSTRUCTURED_GRID",
            "POINTS 5 float",
            *rows,
            "CELLS 2 10",
            "4 0 1 2 3",
            "4 0 2 1 4",
            "CELL_TYPES 2",
            "10 10",
        ],
    }[suffix]
    (path := tmp_path / f"two.{suffix}").write_text("\n".join(lines) + "\n")
    region = {"shape": "file", "path": str(path), "unit": "mm"}
    assert volume_of([region | {"permittivity": 3}]) == pytest.approx(54)
    with pytest.raises(InputError, match="only volume elements"):
        volume_of([region])


def test_a_body_is_eliminated_once_for_all_problems(monkeypatch):
    sizes = eliminations(monkeypatch)
    cache = OperatorCache()
    results = [
        run(study_of(PRINTED, kind, **FED), cache=cache)
        for kind in ("min-q", "min-dissipation", "simulate")
    ]
    assert sum(size >= results[0].structure.solids.unknowns for size in sizes) == 1
    fresh = run(study_of(PRINTED, "min-dissipation"), cache=OperatorCache())
    assert results[1].points[0].bound == pytest.approx(fresh.points[0].bound, rel=1e-8)


@pytest.mark.parametrize(
    ("regions", "kind", "problem"),
    [
        (PRINTED, "min-q", {}),
        (PRINTED, "pareto", {"objectives": ["q", "dissipation"], "points": 4}),
        (PRINTED, "characteristic-modes", {"modes": 2}),
        (PRINTED, "min-scattering", {}),
        (PRINTED, "max-absorption", {"conserve": "local-power"}),
        (
            [ball(4 - 0.4j, role="controllable", subdivisions=1)],
            "max-gain",
            {"direction": [0, 0, 1]},
        ),
        ([ball(-4 - 0.4j, role="controllable", subdivisions=1)], "max-extinction", {}),
        ([ball(4 - 0.1j, role="controllable", subdivisions=1)], "min-dissipation", {}),
    ],
)
def test_a_project_holds_the_solids_and_verifies(tmp_path, regions, kind, problem):
    result = run(study_of(regions, kind, None, problem, plane_wave=WAVE))
    assert result.points[0].status != "failed", result.points[0].message
    save_project(tmp_path / "solid.funbo", result.study, [result])
    (stored,) = load_project(tmp_path / "solid.funbo").runs
    assert stored.to_dict() == result.to_dict()
    assert_verified(stored)


@pytest.mark.slow
def test_a_shape_is_found_on_a_substrate():
    grid = strip(size=[24, 12], pixels=[4, 3], material="copper")
    result = run(
        study_of(
            [grid, PRINTED[1]],
            "optimize-shape",
            None,
            {"population": 2, "generations": 1, "direction": [0, 0, 1]},
            **FED,
        )
    )
    point = result.points[0]
    assert point.bound < point.achieved < 3 * point.bound
    assert point.layout.metal_metrics["lost_power_dielectric"] > 0
    assert point.layout.metal_metrics["q"] == pytest.approx(point.achieved, rel=0.3)
    assert_verified(result)


def test_a_sweep_and_a_worker_agree_with_single_points():
    sweep = {"hz": {"start": 2.3e9, "stop": 2.5e9, "count": 12}}
    study = study_of(PRINTED, "min-q", sweep)
    sent = pickle.loads(pickle.dumps(portable(prepare(study))))
    assert run(study).points[7].bound == pytest.approx(sent.point(7)[0].bound, rel=1e-6)


def test_a_tolerance_covers_the_closed_form_of_a_shell_around_a_core():
    regions = [{"shape": "sphere", "radius": 10}, ball(4.4)]
    limit = point_of(
        regions, "min-q", {"ka": 0.5}, {"self_resonant": True}, tolerance=0.05, max_unknowns=1400
    ).limit
    assert abs(limit.value - 16.1926) < limit.error < 0.1 * limit.value


def test_exports_hold_the_volume(tmp_path):
    import pyvista

    result = run(study_of(PRINTED, "min-q"))
    write_currents(result, result.points[0], tmp_path / "tag.vtu")
    grid = pyvista.read(tmp_path / "tag.vtu")
    assert grid.volume == pytest.approx(840e-9) == grid["filled_volume"].sum()
    assert (grid["field_magnitude"][grid["region"] == 2] > 0).all()
    write_data(result, tmp_path / "tag.mat")
    arrays = scipy.io.loadmat(tmp_path / "tag.mat")
    assert arrays["cell_current"].shape == (1, len(arrays["cell_volumes"]), 3)


def test_a_design_must_have_the_dielectrics_of_its_bound():
    def simulated(*regions):
        return run(study_of(list(regions), "simulate", plane_wave=WAVE))

    fixed, coarse = simulated(*PRINTED), {"subdivisions": 1}
    assert not dielectric_caveat(simulated(strip(), PRINTED[1] | {"edge_length": 15}), fixed)
    assert "lacks" in dielectric_caveat(simulated(strip()), fixed)
    assert "does not allow" in dielectric_caveat(fixed, simulated(strip()))
    free = simulated(ball(4, role="controllable", **coarse))
    assert not dielectric_caveat(simulated(ball(4, radius=6, **coarse)), free)
    assert dielectric_caveat(simulated(ball(5, radius=6, **coarse)), free)


def test_the_lowest_loss_of_a_solid_alone_is_put_into_words():
    solid = ball("4-0.4j", role="controllable", subdivisions=1)
    text = full_text(run(study_of([solid], "min-dissipation")))
    assert "efficiency is at most" in text and "Z₀/Rs" not in text


def test_the_unknowns_before_a_run_are_those_of_the_run():
    low, high = (study_of(PRINTED, "min-q", {"hz": hz}) for hz in (1e8, 6e9))
    counts = [starting_structure(study).unknowns for study in (low, high)]
    assert counts == [prepare(study).unknowns for study in (low, high)]
    assert counts[0] < counts[1] and mesh_inputs(low) != mesh_inputs(high)


@pytest.mark.parametrize("efficiency", [0.7, 0.9, 0.999])
def test_a_specification_on_perfect_metal_states_only_what_can_be_verified(efficiency):
    problem = {"kind": "specification", "band": "ism-2400", "return_loss": 10}
    data = {"unit": "mm", "region": [strip(pixels=[8, 2]), board(loss_tangent=0.02)]}
    result = run(study_from_dict(data | {"problem": problem | {"efficiency": efficiency}}))
    if (point := result.points[0]).verdict is None:
        assert efficiency > 0.99 and point.code == "not-proved" and "add-loss" in point.remedies
    else:
        assert_verified(result)
