"""Refusing a job that cannot fit, before it is meshed or loaded."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
import scipy.io

from funbo_engine import InputError, OperatorCache, load_study, run, study_from_dict
from funbo_engine.geometry.size_estimate import fewest_unknowns
from funbo_engine.geometry.structure import build_structure
from funbo_engine.operators.external.headers import stated_unknowns
from funbo_engine.operators.external.load import Supplied
from funbo_engine.package_data import examples
from funbo_engine.study.execution.cost import check_fits, estimate
from funbo_engine.study.execution.prepare import check_size, prepare
from funbo_engine.study.parallel import executors
from tests.studies import plate, study

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
HOLE = [[0.3, 0.3], [0.7, 0.3], [0.5, 0.7]]
CYLINDER = {"shape": "cylinder", "radius": 0.3, "height": 0.5, "edge_length": 0.03}
FILES = {
    "flat.obj": "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4",
    "overlapping.obj": "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 .1 0\nv .1 1 0\nf 1 2 3\nf 1 4 5",
    "closed.obj": "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4",
    "ring.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="1000mm" height="1000mm" '
    'viewBox="0 0 9 9"><path fill-rule="evenodd" d="M0 0H9V9H0Z M3 3H6V6H3Z"/></svg>',
}


def counts(*regions):
    checked = study("min-q", list(regions)).regions
    return fewest_unknowns(checked), build_structure(checked).mesh.unknowns


@pytest.mark.parametrize(
    "region",
    [
        plate(pixels=[7, 3]),
        plate(edge_length=0.007, graded=True),
        {"shape": "pixels", "size": [1, 1], "rows": ["CC.U", ".CUC", "C..C"]},
        {"shape": "sphere", "radius": 1, "subdivisions": 1},
        {"shape": "sphere", "radius": 1, "edge_length": 0.17},
        {"shape": "box", "size": [1, 0.5, 0.2], "edge_length": 0.13},
        CYLINDER | {"caps": False},
    ],
)
def test_grids_and_spheres_are_counted_exactly(region):
    fewest, real = counts(region)
    assert fewest == real


@pytest.mark.parametrize(
    "region",
    [
        CYLINDER,
        {"shape": "disc", "radius": 1, "edge_length": 0.04, "graded": True},
        {"shape": "polygon", "points": SQUARE, "holes": [HOLE], "edge_length": 0.015},
    ],
)
def test_outlines_are_counted_a_little_low(region):
    fewest, real = counts(region)
    assert 0.8 * real < fewest <= real


def test_no_random_outline_is_counted_high():
    random = np.random.default_rng(0)
    for _ in range(30):
        corners = random.integers(4, 12)
        angles = (np.arange(corners) + random.random(corners) / 2) * 2 * np.pi / corners
        radii, squeeze = random.uniform(0.2, 1, corners), 10 ** random.uniform(-2, 0)
        points = np.column_stack([radii * np.cos(angles), squeeze * radii * np.sin(angles)])
        mesh = {"edge_length": 10 ** random.uniform(-1.5, 0.5), "graded": random.random() < 0.5}
        for region in (
            {"shape": "polygon", "points": points.tolist()},
            {"shape": "disc", "radius": 0.3},
            CYLINDER,
        ):
            fewest, real = counts(region | mesh)
            assert fewest <= real, region | mesh


@pytest.mark.parametrize("name", FILES)
def test_files_are_counted_low(name, tmp_path):
    (tmp_path / name).write_text(FILES[name])
    region = {"shape": "file", "path": str(tmp_path / name), "unit": "m"}
    fewest, real = counts(region)
    assert fewest == real
    for edge, least in ((0.5, 0), (0.08, 0), (0.015, 0.55)):
        fewest, real = counts(region | {"edge_length": edge})
        assert least * real <= fewest <= real


@pytest.mark.parametrize(
    "region",
    [
        plate(pixels=[300, 158]),
        plate(pixels=[10**6, 10**6]),
        {"shape": "sphere", "radius": 1, "edge_length": 1e-12},
        {"shape": "disc", "radius": 1, "edge_length": 0.007},
        {"shape": "polygon", "points": SQUARE, "edge_length": 1e-9},
    ],
)
def test_a_huge_job_is_refused_unmeshed(region, monkeypatch):
    monkeypatch.setattr("funbo_engine.study.execution.prepare.build_structure", pytest.fail)
    with pytest.raises(InputError, match=r"or more need about .* at most [\d,]+ unknowns"):
        run(study("min-q", [region]))


def test_the_size_that_is_named_is_the_largest_that_fits():
    huge = study("min-q", [plate(pixels=[300, 158])])
    with pytest.raises(InputError) as caught:
        check_size(huge, 8e9)
    largest = int(re.search(r"at most ([\d,]+)", str(caught.value))[1].replace(",", ""))
    assert estimate(huge, largest).bytes <= 8e9 < estimate(huge, largest + 100).bytes


def test_uncontrollable_pixels_in_a_file_need_the_memory_of_drawn_ones(tmp_path):
    (tmp_path / "mask.txt").write_text("CC\nUU\n")
    read = {"shape": "file", "path": str(tmp_path / "mask.txt"), "pixel_size": 0.01}
    drawn = {"shape": "pixels", "rows": ["CC", "UU"], "size": [0.02, 0.02]}
    assert estimate(study("min-q", [read]), 9000) == estimate(study("min-q", [drawn]), 9000)


def test_the_exact_count_is_checked_after_meshing(monkeypatch):
    disc = {"shape": "disc", "radius": 1, "edge_length": 0.1}
    (fewest, real), problem = counts(disc), study("min-q", [disc])
    monkeypatch.setattr(executors, "usable_bytes", lambda: estimate(problem, fewest).bytes)
    with pytest.raises(InputError, match=f"^{real:,} unknowns need"):
        prepare(problem)


def test_headers_tell_the_size_of_operators(tmp_path):
    matrix, other = np.ones((7, 7)), np.ones((9, 9))
    np.save(tmp_path / "X0.npy", matrix)
    np.savez_compressed(tmp_path / "a.npz", R_0=matrix, picture=other, V=np.ones((7, 1)))
    scipy.io.savemat(tmp_path / "b.mat", {"Z": matrix, "picture": other}, do_compression=True)
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file["OP/X0"], file["picture"] = matrix, other
    (tmp_path / "Z.csv").write_text("# Z\n" + ("1,5 + 2j;" * 7 + "\n") * 7, encoding="utf-16")
    np.savetxt(tmp_path / "Xe.txt", -matrix)
    for path in tmp_path.iterdir():
        assert stated_unknowns(Supplied((path,))) == 7, path.name
    assert stated_unknowns(Supplied((tmp_path / "a.npz",), {"X0": "picture"})) == 9
    (tmp_path / "bad.npz").write_bytes(b"PK")
    assert stated_unknowns(Supplied((tmp_path / "bad.npz", tmp_path / "absent.mat"))) == 0


def test_huge_operators_are_refused_unread(tmp_path):
    with (tmp_path / "Z.npy").open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (900_000, 900_000)}
        np.lib.format.write_array_header_1_0(file, header)
    data = {"operators": {"files": ["Z.npy"]}, "problem": {"kind": "min-q"}}
    with pytest.raises(InputError, match=r"900,000 unknowns need .* Supply matrices of at most"):
        run(study_from_dict(data, tmp_path))


@pytest.mark.parametrize(("controllable", "substrate"), [(1, False), (9, False), (1, True)])
def test_the_estimate_follows_the_arrays_of_a_run_with_fixed_parts(controllable, substrate):
    rows = [("C" * controllable).ljust(18, "U")] * 9
    regions = [{"shape": "pixels", "size": [0.1, 0.05], "rows": rows, "material": "copper"}]
    board = {"shape": "box", "size": [0.1, 0.05, 0.002], "center": [0, 0, -0.001]}
    problem = study(
        "min-q", regions + [board | {"material": "fr-4", "edge_length": 0.007}] * substrate
    )
    with OperatorCache() as cache:
        result = run(problem, cache=cache)
        held = cache.nbytes
    known = estimate(problem, result.unknowns, structure=result.structure).bytes
    arrays = known - estimate(problem, 0).bytes
    # The strips of a factor overlap its diagonal, which the fixed part of the estimate covers.
    assert 0.9 * held < arrays < 2 * held
    assert known < estimate(problem, result.unknowns).bytes


def test_a_board_of_30000_unknowns_that_is_mostly_fixed_fits_into_20_gb():
    problem = load_study(examples()["fr4-tag"])
    structure = prepare(problem).structure
    small_area = replace(structure, controllable=np.arange(len(structure.controllable)) < 10)
    check_fits(problem, 30_000, 20e9, structure=small_area)
    with pytest.raises(InputError, match="GB of memory"):
        check_fits(problem, 30_000, 10e9, structure=small_area)
