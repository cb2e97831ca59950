import csv
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import pyvista
import scipy.io

import funbo_engine
from funbo_engine import InputError, load_study, run, study_from_dict
from funbo_engine.export import archives
from funbo_engine.export.currents import write_currents
from funbo_engine.export.data import write_data
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.problems.shape_search.detail import Layout
from funbo_engine.study.result import Design, DesignPoint
from tests.studies import WAVE, plate, study

COPPER = [plate(conductivity=5.8e7, name="Plåt Ω")]
CHASSIS = [{"shape": "pixels", "size": [0.1, 0.05], "rows": ["CCUU", "CCUU"]}]
FEED = {"feed": [{"from": [0, -0.025, 0], "to": [0, 0.025, 0]}]}
INDICES = {"triangles", "basis_nodes", "basis_triangles", "basis_free_nodes", "design_index"}
TOO_HIGH = 100  # A ka at which a point fails.


def _ragged():
    result = run(study("pareto", COPPER, [0.4, TOO_HIGH, 0.5], points=5))
    first, failed, last = result.points
    last = replace(last, front=last.front[:3], status="bound-only", gap=0.1, warnings=("A", "B"))
    return replace(result, points=(first, failed, last))


def _compared():
    result = run(study("min-q", ka=[0.4, TOO_HIGH]))
    layout = Layout(removed=np.array([0, 7]), metal_metrics={"q": 99.5})
    points = (
        DesignPoint(hz=1e8, metrics={"q": 120.0}),
        DesignPoint(hz=2e8, metrics={"resistance": 50.0}, caveat="No null."),
    )
    return replace(
        result,
        points=(replace(result.points[0], layout=layout), result.points[1]),
        designs=(Design(name="=Å", points=points), Design(name="b", points=points[:1])),
    )


RESULTS = {
    "sweep": lambda: run(study("min-q", CHASSIS, [0.4, TOO_HIGH], self_resonant=True, modes=2)),
    "scattering": lambda: run(study("max-absorption", COPPER, top={"plane_wave": WAVE})),
    "infeasible": lambda: run(
        study("min-q", direction=[0, 0, 1], directivity=2, nulls=[[0, 0, 1]])
    ),
    "failed": lambda: run(study("min-q", ka=TOO_HIGH)),
    "modes": lambda: run(study("characteristic-modes", modes=3)),
    "simulated": lambda: run(study("simulate", top=FEED)),
    "fronts": _ragged,
    "designs": _compared,
}


@cache
def computed(name):
    return RESULTS[name]()


def table_of(result, folder):
    write_data(result, folder / "r.CSV")
    rounds = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    return pd.read_csv(folder / "r.CSV", **({"float_precision": "round_trip"} if rounds else {}))


def arrays_of(result, path):
    write_data(result, path)
    if path.suffix.lower() == ".npz":
        arrays = dict(np.load(path, allow_pickle=False))
    else:
        arrays = {k: v for k, v in scipy.io.loadmat(path).items() if not k.startswith("__")}
        assert not [k for k, v in arrays.items() if v.dtype.kind == "i"], "MATLAB would round"
        for name in INDICES & arrays.keys():
            assert not (arrays[name] % 1).any()
            arrays[name] = arrays[name].astype(int)
    assert {array.dtype.kind for array in arrays.values()} <= set("biufcU")
    return arrays


def texts(array):
    return [text.rstrip() for text in array.ravel()]


each_result = pytest.mark.parametrize("name", RESULTS)
each_archive = pytest.mark.parametrize("file", ["r.NPZ", "r.Mat"])


@each_result
def test_csv_has_every_number_exactly_and_beside_its_status(name, tmp_path):
    result = computed(name)
    table = table_of(result, tmp_path).rename(columns=lambda header: header.split(" (")[0])
    for point in result.points:
        rows = table[(table.frequency == point.hz) & table.row.isin(["point", "front", "mode"])]
        assert set(rows.status) == {point.status}
        assert set(rows.warnings.astype(object).fillna("")) == {" ".join(point.warnings)}
        assert set(rows.message.astype(object).fillna("")) == {point.message}
        assert set(rows.gap.fillna(-1)) == {-1 if point.gap is None else point.gap}
        own, front, modes = (rows[rows.row == kind] for kind in ("point", "front", "mode"))
        assert [{key: own[key].item() for key in point.metrics}] == [point.metrics]
        if point.bound is not None:
            assert (own.bound.item(), own.achieved.item()) == (point.bound, point.achieved)
        assert list(front.get("q", [])) == [member.metrics["q"] for member in point.front]
        assert list(modes.get("eigenvalue", [])) == [mode.eigenvalue for mode in point.modes]


def test_csv_names_its_units(tmp_path):
    wanted = {"frequency (Hz)", "bound (W)", "achieved (W)", "absorption_cross_section (m^2)"}
    assert wanted <= set(table_of(computed("scattering"), tmp_path))
    assert "resistance (ohm)" in table_of(computed("simulated"), tmp_path)


def test_csv_tells_designs_and_layouts_from_bounds(tmp_path):
    table = table_of(computed("designs"), tmp_path).astype(object).fillna("")
    assert list(table.row) == ["point", "layout", "point", "design", "design", "design"]
    assert list(table.status) == ["optimal", "simulated", "failed", "", "", ""]
    assert list(table.q[1:]) == [99.5, "", 120, "", 120]
    assert list(table.design[3:]) == ["'=Å", "'=Å", "b"]
    assert table.warnings[4] == "No null."
    assert set(table.bound[1:]) == {""}


@pytest.mark.parametrize("title", ["=1+1", "+A1", " -A1", "@SUM(1)", "\t=1", "a;=1", 'a,"b"\n=1'])
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula(title, separator, tmp_path):
    result = computed("failed")
    result = replace(result, study=replace(result.study, title=title + " 天线"))
    assert table_of(result, tmp_path).title[0].replace("'", "") == title + " 天线"
    assert (tmp_path / "r.CSV").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "r.CSV").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


@each_result
def test_json_is_the_printed_object_with_its_study(name, tmp_path):
    result = computed(name)
    write_data(result, tmp_path / "r.json")
    data = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert study_from_dict(data.pop("study"), tmp_path) == result.study
    assert data.pop("funbo_version") == funbo_engine.__version__
    assert data == result.to_dict()


@each_result
@each_archive
def test_arrays_hold_every_point(name, file, tmp_path):
    result = computed(name)
    arrays = arrays_of(result, tmp_path / file)
    assert texts(arrays["status"]) == [point.status for point in result.points]
    assert texts(arrays["warnings"]) == [" ".join(point.warnings) for point in result.points]
    assert texts(arrays["region_name"]) == [region.name for region in result.study.regions]
    (tmp_path / "s.toml").write_text(arrays["study"].item(), encoding="utf-8")
    assert load_study(tmp_path / "s.toml") == result.study
    for row, point in enumerate(result.points):
        for key in ("hz", "ka", "bound", "achieved", "gap"):
            np.testing.assert_equal(arrays[key][row].item(), np.float64(getattr(point, key)))
        assert {key: arrays[f"metric_{key}"][row].item() for key in point.metrics} == point.metrics
        if point.current is not None:
            assert np.array_equal(arrays["current"][row], point.current)
        elif "current" in arrays:
            assert np.isnan(arrays["current"][row].imag).all()
        if point.proof and point.proof.multipliers:
            pairs = zip(texts(arrays["multiplier_name"]), arrays["multiplier"][row], strict=True)
            assert dict(pairs) == point.proof.multipliers
        for column, member in enumerate(point.front):
            assert arrays["front_q"][row, column] == member.metrics["q"]
            assert np.array_equal(arrays["front_current"][row, column], member.current)
        for column, mode in enumerate(point.modes):
            assert arrays["mode_eigenvalue"][row, column] == mode.eigenvalue
            assert mode.weight in (None, arrays["mode_weight"][row, column])
            assert np.array_equal(arrays["mode_current"][row, column], mode.current)


@each_archive
def test_short_fronts_are_padded(file, tmp_path):
    result = computed("fronts")
    arrays, counts = arrays_of(result, tmp_path / file), [len(p.front) for p in result.points]
    assert arrays["front_count"].ravel().tolist() == counts == [5, 0, 3]
    assert np.isfinite(arrays["front_current"]).any(axis=2).sum(axis=1).tolist() == counts


@pytest.mark.parametrize(("file", "first"), [("r.npz", 0), ("r.mat", 1)])
def test_designs_and_removed_functions(file, first, tmp_path):
    arrays = arrays_of(computed("designs"), tmp_path / file)
    assert np.argwhere(arrays["layout_removed"]).tolist() == [[0, 0], [0, 7]]
    assert texts(arrays["design_name"][arrays["design_index"] - first]) == ["=Å", "=Å", "b"]
    np.testing.assert_equal(arrays["design_q"].ravel(), [120, np.nan, 120])
    assert texts(arrays["design_caveat"]) == ["", "No null.", ""]


@pytest.mark.parametrize(("file", "first"), [("r.npz", 0), ("r.mat", 1)])
def test_the_documented_basis_rebuilds_the_current_in_the_vtu(file, first, tmp_path):
    result = computed("sweep")
    point, arrays = result.points[0], arrays_of(result, tmp_path / file)
    nodes, triangles = arrays["nodes"], arrays["triangles"] - first
    a, b, c = nodes[triangles.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    density, charge = np.zeros(a.shape, complex), np.zeros(len(a), complex)
    for n, coefficient in enumerate(arrays["current"][0]):
        for side, sign in enumerate((1, -1)):
            t, free = (arrays[k][n, side] - first for k in ("basis_triangles", "basis_free_nodes"))
            assert {free, *(arrays["basis_nodes"][n] - first)} == set(triangles[t])
            density[t] += sign * coefficient * ((a + b + c)[t] / 3 - nodes[free]) / (2 * areas[t])
            charge[t] += sign * coefficient / areas[t] / (-2j * np.pi * point.hz)
    write_currents(result, point, tmp_path / "j.VTU")
    grid = pyvista.read(tmp_path / "j.VTU")
    assert np.array_equal(grid.points, nodes)
    assert np.array_equal(grid.cells_dict[5], triangles)
    for name, expected in (("current", density), ("charge", charge[:, None])):
        close = {"rtol": 0, "atol": 1e-12 * np.abs(expected).max()}
        found = grid[f"{name}_real"] + 1j * grid[f"{name}_imag"]
        assert np.allclose(found, expected.squeeze(), **close)
        assert np.allclose(grid[f"{name}_magnitude"], np.linalg.norm(expected, axis=1), **close)
    assert np.array_equal(grid["controllable"], grid.cell_centers().points[:, 0] < 0)
    assert set(grid["region"]) == {1}
    assert grid.field_data["hz"][0] == point.hz
    assert import_file(tmp_path / "j.VTU", "m").mesh.unknowns == result.unknowns


@pytest.mark.parametrize(("name", "prefix"), [("fronts", "front"), ("modes", "mode")])
def test_vtu_holds_each_front_point_and_mode(name, prefix, tmp_path):
    result = computed(name)
    point, basis = result.points[-1], Basis(result.structure.mesh)
    write_currents(result, point, tmp_path / "j.vtu")
    grid = pyvista.read(tmp_path / "j.vtu")
    for number, member in zip((1, 2, 3), point.front or point.modes, strict=True):
        found = grid[f"{prefix}_{number}_current_real"]
        assert np.array_equal(found, basis.current_density(member.current).real)


def test_supplied_operators_have_data_and_no_mesh(tmp_path):
    np.savez(tmp_path / "op.npz", R0=np.eye(3), X0=np.diag([-1.0, 1, 2]), omW=np.diag([4.0, 6, 8]))
    data = {"operators": {"files": ["op.npz"]}, "problem": {"kind": "min-q"}}
    result = run(study_from_dict(data, tmp_path))
    table = table_of(result, tmp_path)
    assert table["frequency (Hz)"].isna().all() and table.bound[0] == result.points[0].bound
    for file in ("r.npz", "r.mat"):
        arrays = arrays_of(result, tmp_path / file)
        assert arrays["current"].shape == (1, 3) and "nodes" not in arrays
    with pytest.raises(InputError, match="no mesh"):
        write_currents(result, result.points[0], tmp_path / "j.vtu")


def test_refusals_leave_the_old_file_whole(tmp_path, monkeypatch):
    result, old = computed("sweep"), tmp_path / "r.mat"
    old.write_text("old")
    with pytest.raises(InputError, match=r"\.xlsx.*\.csv or"):
        write_data(result, tmp_path / "r.xlsx")
    with pytest.raises(InputError, match="no frequency has finished"):
        write_data(replace(result, points=()), old)
    with pytest.raises(InputError, match=r"no current.*failed"):
        write_currents(result, result.points[1], tmp_path / "j.vtu")
    with pytest.raises(InputError, match="cannot be written"):
        write_data(result, tmp_path / "missing" / "r.csv")
    monkeypatch.setattr(archives, "_MAX_MAT_VARIABLE_BYTES", 500)
    with pytest.raises(InputError, match=r"Write \.npz"):
        write_data(result, old)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"
