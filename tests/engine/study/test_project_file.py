import dataclasses
import io
import json
import math
import os
import shutil
import typing
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from funbo_engine import (
    InputError,
    Point,
    Result,
    Study,
    load_project,
    load_study,
    run,
    save_project,
    save_study,
    study_from_dict,
)
from funbo_engine.cli import main
from funbo_engine.files import data_folder
from funbo_engine.problems import KINDS
from funbo_engine.problems.answer import Detail, Status
from funbo_engine.problems.fields import stored_keys
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.problems.mesh_error import Convergence, Level
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.shape_search.detail import Layout
from funbo_engine.storage import Record
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.io.file_digests import digests_since, file_versions, is_current
from funbo_engine.study.io.references import paths_in, unpacked_folder
from funbo_engine.study.project import archive as project_archive
from funbo_engine.study.project.records import CASE, CONCLUSION, RUN, StoredPoint
from funbo_engine.study.result import Case, Variation
from tests.studies import plate, study

FORMAT_1 = Path(__file__).with_name("format-1.funbo")
DIPOLE = """
title = "Dipole"
unit = "mm"
region = [{ shape = "file", path = "parts/sheet.obj", unit = "mm" }]
feed = [{ from = [40, 0, 0], to = [40, 10, 0] }]
design = [{ path = "dipole.toml" }, { path = "gone.s1p" }]
frequency = { hz = 1e9 }
problem = { kind = "simulate" }
"""


def write_sheet(path, length=80, width=40, rows=2):
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [f"v {length * i / 4} {width * j / rows} 0" for j in range(rows + 1) for i in range(5)]
    corners = [5 * j + i + 1 for j in range(rows) for i in range(4)]
    path.write_text("\n".join(lines + [f"f {n} {n + 1} {n + 6} {n + 5}" for n in corners]))


def sheet_study(folder, name="sheet.obj", **top):
    write_sheet(folder / name)
    region = {"shape": "file", "path": str(folder / name), "unit": "mm"}
    return study("min-q", [region], top={"unit": "mm", **top}, modes=2)


def with_designs(folder):
    """A bound and a design, on two different files of one name, and a measurement."""
    write_sheet(folder / "parts" / "sheet.obj", width=10, rows=1)
    (folder / "dipole.toml").write_text(DIPOLE)
    lines = [f"{mhz} 0.2 {(mhz - 530) / 100}" for mhz in range(480, 590, 10)]
    (folder / "bench.s1p").write_text("\n".join(["# MHz Z RI R 50", *lines]))
    designs = [{"path": str(folder / name)} for name in ("dipole.toml", "bench.s1p")]
    return sheet_study(folder, design=designs, title="Sheet Ω")


def everything(folder):
    """A study, and runs that fill every stored field. format-1.funbo was saved from these."""
    bound = with_designs(folder)
    write_sheet(folder / "sheet.obj", length=60)
    outdated = run(bound)
    write_sheet(folder / "sheet.obj")
    for name, matrix in (("R0", [[2, 0], [0, 1]]), ("X0", np.eye(2)), ("omW", [[8, 0], [0, 6]])):
        np.savetxt(folder / f"{name}.txt", matrix)
    operators = {"files": ["R0.txt", "X0.txt", "omW.txt"]}
    supplied = run(study_from_dict({"operators": operators, "problem": {"kind": "min-q"}}, folder))
    lossy = [plate(pixels=[2, 1], conductivity=5.8e7)]
    front = run(study("pareto", lossy, objectives=["q", "dissipation"]))
    sweep = run(study("min-q", lossy, ka=[0.5, 1e-9]))
    layout = Layout(
        removed=np.array([1, 4]),
        metal=sweep.structure.mesh.selected([0, 1, 2]),
        metal_metrics={"q": 50.0, "gain": -math.inf},
        history=((0.5, 70.0), (1.5, 50.0)),
        candidates=({"q": math.inf}, {"q": math.nan}),
    )
    levels = (Level(9, 0.05, 44.0, 0.1), Level(42, 0.025, 40.0, 0.2))
    refined = Convergence(levels, 1.0, 36.0, 0.5, ("Only two meshes.",))
    first = replace(sweep.points[0], layout=layout, convergence=refined)
    sweep = replace(sweep, points=(first, sweep.points[1]))
    return bound, (outdated, supplied, front, sweep, run(bound))


def assert_same(found, expected):
    if isinstance(expected, Path):
        assert found.name == expected.name
    elif dataclasses.is_dataclass(expected):
        assert type(found) is type(expected)
        for field in dataclasses.fields(expected):
            if field.name != "file_digests":
                assert_same(getattr(found, field.name), getattr(expected, field.name))
    elif isinstance(expected, Mapping):
        assert_same(tuple(found.items()), tuple(expected.items()))
    elif isinstance(expected, tuple):
        assert isinstance(found, tuple)
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(found, expected)


def move_to_another_machine(originals):
    shutil.rmtree(originals)
    shutil.rmtree(data_folder(), ignore_errors=True)


def test_everything_comes_back_exactly_without_the_original_files(tmp_path):
    bound, runs = everything(tmp_path / "work")
    save_project(tmp_path / "a.funbo", bound, runs)
    move_to_another_machine(tmp_path / "work")
    project = load_project(tmp_path / "a.funbo")
    assert_same((project.study, project.runs), (bound, runs))
    assert [is_current(r, project.study) for r in project.runs] == [False] * 4 + [True]
    assert [r.study == project.study for r in project.runs] == [False] * 4 + [True]
    for index in (1, 4):
        again, before = run(project.runs[index].study), runs[index]
        assert again.points[0].bound == pytest.approx(before.points[0].bound, rel=1e-9)
    assert again.designs[0].points[0].metrics == pytest.approx(before.designs[0].points[0].metrics)
    save_project(tmp_path / "b.funbo", project.study, project.runs)
    assert (tmp_path / "b.funbo").read_bytes() == (tmp_path / "a.funbo").read_bytes()
    with zipfile.ZipFile(tmp_path / "a.funbo") as archive:
        assert not any(tmp_path.name.encode() in archive.read(name) for name in archive.namelist())


def test_every_field_of_a_result_is_stored():
    seen = {Study}

    def dataclasses_in(hint):
        if hint in seen:
            return
        if dataclasses.is_dataclass(hint):
            seen.add(hint)
            yield hint
        own = dataclasses.fields(hint) if dataclasses.is_dataclass(hint) else ()
        inner = [typing.get_type_hints(hint)[field.name] for field in own]
        for other in (*inner, *typing.get_args(hint)):
            yield from dataclasses_in(other)

    def records_in(stored):
        if isinstance(stored, Record):
            yield stored.kind, stored
            for inner in stored.keys.values():
                yield from records_in(inner)
        elif hasattr(stored, "item"):
            yield from records_in(stored.item)

    details = {kind.detail_type for kind in KINDS.values()}
    tops = [RUN, CASE, CONCLUSION, StoredPoint(Detail)]
    tops += [Record(detail, **stored_keys(detail.FIELDS)) for detail in details]
    records = dict(pair for top in tops for pair in records_in(top))
    declared = {kind for top in (Result, *details) for kind in dataclasses_in(top)}
    assert set(records) == declared - {ErrorWeights, Variation}
    for kind, record in records.items():
        stored = set(record.keys)
        stored |= {"study", "file_digests", "variation", "points"} if kind is Result else set()
        stored |= {"result"} if kind is Case else set()
        stored |= {"detail"} if kind is Point else set()
        # A result never holds any of these.
        stored |= {"error_weights", "volume_errors"} if kind is Point else set()
        assert stored == {field.name for field in dataclasses.fields(kind)}, kind
    assert set(records[Point].keys["status"].allowed) == set(typing.get_args(Status))


def test_the_format_1_file_opens_whole():
    """The file is never saved again: it stands for those that users have."""
    project = load_project(FORMAT_1)
    outdated, supplied, front, sweep, latest = project.runs
    assert (project.study.title, project.study.unit) == ("Sheet Ω", "mm")
    assert is_current(latest, project.study) and not is_current(outdated, project.study)
    assert np.ptp(outdated.structure.mesh.nodes[:, 0]) == pytest.approx(0.06)
    assert supplied.structure is None and supplied.points[0].hz is None
    assert supplied.points[0].bound == pytest.approx(run(supplied.study).points[0].bound)
    assert len(front.points[0].front) > 2
    assert all(len(p.current) == front.unknowns and p.metrics["q"] for p in front.points[0].front)
    layout, failed = sweep.points[0].layout, sweep.points[1]
    assert layout.removed.tolist() == [1, 4] and len(layout.metal.triangles) == 3
    assert layout.history[1] == (1.5, layout.metal_metrics["q"])
    assert layout.candidates[0] == {"q": math.inf}
    refined = sweep.points[0].convergence
    assert (refined.levels[1], refined.extrapolated) == (Level(42, 0.025, 40.0, 0.2), 36.0)
    assert failed.status == "failed" and "outside the range" in failed.message
    point, again = latest.points[0], run(project.study)
    assert point.bound == pytest.approx(again.points[0].bound, rel=1e-4)
    assert point.proof.route and point.proof.multipliers and point.proof.history
    assert point.achieved == pytest.approx(point.bound, rel=1e-5) and point.gap < 1e-5
    assert len(point.modes) == 2 and 0 < sum(abs(m.weight) ** 2 for m in point.modes) < 1.001
    for stored, fresh in zip(latest.designs, again.designs, strict=True):
        assert stored.name == fresh.name
        assert stored.points[0].metrics["q"] == pytest.approx(
            fresh.points[0].metrics["q"], rel=0.01
        )
    assert latest.designs[1].warnings
    # The order and the signs of the basis functions are part of the format.
    job = replace(prepare(latest.study), structure=latest.structure)
    metrics = antenna_metrics(job.context(job.operators(0)[0]), point.current, None)
    assert metrics["q"] == pytest.approx(point.metrics["q"], rel=1e-4)


@pytest.mark.parametrize("changed", ["sheet.obj", "parts/sheet.obj", "dipole.toml", "bench.s1p"])
def test_a_run_from_before_a_file_changed_is_not_current(tmp_path, changed):
    bound = with_designs(tmp_path)
    result, path = run(bound), tmp_path / changed
    os.utime(path)
    assert is_current(result, bound)
    path.write_text(path.read_text().replace("80.0", "81.0").replace("Dip", "Tip") + "\n")
    assert not is_current(result, bound)
    save_project(tmp_path / "a.funbo", bound, [result])
    project = load_project(tmp_path / "a.funbo")
    assert not is_current(project.runs[0], project.study)
    assert is_current(run(project.study), project.study)


def test_a_file_that_changes_while_a_run_reads_it_makes_the_run_outdated(tmp_path):
    bound = sheet_study(tmp_path)
    versions, result = file_versions(bound), run(bound)
    write_sheet(tmp_path / "sheet.obj", length=100)
    assert not is_current(replace(result, file_digests=digests_since(versions)), bound)


def test_hiding_a_region_leaves_a_run_current():
    result = run(study("min-q"))
    assert is_current(result, study("min-q", [plate(hidden=True)]))
    assert not is_current(result, study("min-q", [plate(hidden=True, size=[1, 1])]))


def test_a_study_saved_from_a_project_takes_its_files_along(tmp_path):
    project = load_project(FORMAT_1)
    (tmp_path / "out").mkdir()
    save_study(project.study, tmp_path / "out" / "mine.toml")
    shutil.rmtree(data_folder())
    moved = (tmp_path / "out").rename(tmp_path / "elsewhere")
    result = run(load_study(moved / "mine.toml"))
    assert result.points[0].bound == pytest.approx(project.runs[-1].points[0].bound, rel=1e-4)
    assert [design.name for design in result.designs] == ["Dipole", "bench"]


def test_the_command_line_runs_a_projects_study(capsys, tmp_path):
    renamed = shutil.copy(FORMAT_1, tmp_path / "copy.bak")
    for path in (FORMAT_1, renamed):
        assert main(["run", str(path), "--json"]) == 0
        bound = json.loads(capsys.readouterr().out)["points"][0]["bound"]
        assert bound == pytest.approx(load_project(path).runs[-1].points[0].bound, rel=1e-4)


def test_an_unpacked_file_that_was_tampered_with_is_restored():
    path = paths_in(load_project(FORMAT_1).study)[0]
    whole = path.read_bytes()
    path.write_bytes(whole[::-1])
    load_project(FORMAT_1)
    assert path.read_bytes() == whole


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot make these names")
@pytest.mark.parametrize(
    ("name", "portable"), [('a:"b".OBJ', "a__b_.OBJ"), ("aux.obj", "_aux.obj")]
)
def test_names_are_stored_so_that_any_system_can_unpack_them(tmp_path, name, portable):
    save_project(tmp_path / "a.funbo", sheet_study(tmp_path, name))
    (path,) = paths_in(load_project(tmp_path / "a.funbo").study)
    assert (path.name, path.read_bytes()) == (portable, (tmp_path / name).read_bytes())


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    bound, path = sheet_study(tmp_path), tmp_path / "a.funbo"
    runs = [run(bound)]
    save_project(path, bound)
    before = path.read_bytes()

    def full_disk(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    for target, name, value, words in (
        (np, "save", full_disk, "No space left"),
        (project_archive, "MAX_PROJECT_BYTES", 100, "the limit is"),
    ):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=words):
            patch.setattr(target, name, value)
            save_project(path, bound, runs)
    (tmp_path / "sheet.obj").unlink()
    with pytest.raises(InputError, match=r"sheet\.obj: no such file"):
        save_project(path, bound, runs)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]
    save_project(path, study("min-q"), runs)
    assert load_project(path).runs[0].points[0].bound == runs[0].points[0].bound


def altered(tmp_path, change):
    """The format-1 file after ``change(members)``, where JSON members are parsed."""
    with zipfile.ZipFile(FORMAT_1) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members = {n: json.loads(data) if n.endswith(".json") else data for n, data in members.items()}
    change(members)
    with zipfile.ZipFile(tmp_path / "altered.funbo", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data if isinstance(data, bytes) else json.dumps(data))
    return tmp_path / "altered.funbo"


def test_unknown_keys_are_ignored_and_missing_ones_defaulted(tmp_path):
    def change(members):
        members["preview.png"] = b"?"
        members["project.json"]["camera"] = [1, 2]
        last = members["runs/5.json"]
        last["points"] = [{"hz": 1e9, "ka": 0.5, "status": "optimal", "colour": "red"}]
        del last["designs"], last["structure"]["warnings"]

    result = load_project(altered(tmp_path, change)).runs[-1]
    assert (result.designs, result.points[0].metrics, result.points[0].current) == ((), {}, None)


def test_the_return_loss_and_the_comparisons_are_stored(tmp_path):
    old, path = load_project(FORMAT_1), tmp_path / "new.funbo"
    assert (old.return_loss, old.compared, old.shown, len(old.runs)) == (None, (), None, 5)
    save_project(path, old.study, old.runs, return_loss=6.5, compared=np.array([3, 0]), shown=1)
    new = load_project(path)
    assert (new.return_loss, new.compared, new.shown) == (6.5, (0, 3), 1)
    for wrong in ({"compared": [5]}, {"shown": -1}, {"shown": 1.0}, {"return_loss": 0}):
        with pytest.raises(InputError, match=r"index of a run|return_loss"):
            save_project(path, old.study, old.runs, **wrong)


@pytest.mark.parametrize("nonsense", [99, "all", {"a": 1}, [None, 7, -1, "0", [0]]])
def test_a_view_setting_that_makes_no_sense_does_not_keep_a_project_shut(tmp_path, nonsense):
    change = index(return_loss=nonsense, compared=nonsense, shown=nonsense)
    found = load_project(altered(tmp_path, change))
    assert (found.return_loss, found.compared, found.shown, len(found.runs)) == (None, (), None, 5)


def index(**changes):
    return lambda members: members["project.json"].update(changes)


def last_point(**changes):
    return lambda members: members["runs/5.json"]["points"][0].update(changes)


def current(array):
    def change(members):
        np.save(data := io.BytesIO(), array)
        members[members["runs/5.json"]["points"][0]["current"]] = data.getvalue()

    return change


def extra_file(name):
    def change(members):
        members[name] = b"stray"
        members["project.json"]["files"].append(name)

    return change


def outside_path(members):
    members["project.json"]["study"]["region"][0]["path"] = "../../sheet.obj"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (index(format=2, study=None), "newer version of FunBo.*format 2"),
        (index(kind="other"), "not a FunBo project"),
        (lambda members: members.pop("project.json"), "not a FunBo project"),
        (lambda members: members["project.json"]["study"].update(ground=1), "update FunBo.*ground"),
        (index(format="1"), "damaged"),
        (lambda members: members.pop("arrays/1.npy"), "damaged"),
        (lambda members: members.pop(members["project.json"]["files"][0]), "damaged"),
        (last_point(bound="37"), "damaged"),
        (last_point(status="splendid"), "damaged"),
        (current(np.zeros(3, complex)), "damaged"),
        (current(np.array([{}], object)), "damaged"),
        (outside_path, "damaged"),
        (extra_file("files/../../stray"), "damaged"),
        (extra_file(f"files/{'a' * 32}/../../stray"), "damaged"),
        (extra_file(f"files/{'a' * 32}/stray"), "damaged"),
    ],
)
def test_a_bad_project_gets_a_clear_message(tmp_path, user_folder, change, words):
    with pytest.raises(InputError, match=f"altered.funbo: .*{words}"):
        load_project(altered(tmp_path, change))
    assert not list(user_folder.rglob("stray"))


def test_foreign_cut_and_corrupted_files_never_give_other_numbers(tmp_path):
    path, whole, expected = tmp_path / "x.funbo", FORMAT_1.read_bytes(), load_project(FORMAT_1)
    for data, words in (
        (b"", "empty"),
        (b"title = 'a study'", "not a FunBo project"),
        (whole[: len(whole) // 2], "cut short"),
        (whole[:-5], "cut short"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=words):
            load_project(path)
    refused = 0
    for place in np.random.default_rng(0).integers(len(whole), size=40):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 16]) + whole[place + 1 :])
        try:
            assert_same(load_project(path), expected)
        except InputError:
            refused += 1
    assert refused > 10


def test_a_project_past_the_limit_is_refused_before_unpacking(monkeypatch):
    monkeypatch.setattr(project_archive, "MAX_PROJECT_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is"):
        load_project(FORMAT_1)
    assert not unpacked_folder().exists()


@pytest.mark.parametrize(
    ("runs", "megabytes", "cause"),
    [(["runs/1.json"], 20, "numbers take 20 MB and the limit is 17 MB"), (["big"], 20, "damaged")],
)
def test_json_that_unpacks_to_far_more_than_any_result_is_refused(tmp_path, runs, megabytes, cause):
    index = {"kind": "funbo-project", "format": 1, "runs": runs}
    with zipfile.ZipFile(tmp_path / "a.funbo", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("project.json", json.dumps(index))
        archive.writestr(runs[0], "[" + "[]," * ((megabytes << 20) // 3) + "0]")
    with pytest.raises(InputError, match=cause):
        load_project(tmp_path / "a.funbo")


def test_real_results_need_none_of_the_allowance_for_small_projects(tmp_path, monkeypatch):
    """Failed points repeat themselves, and so pack best."""
    monkeypatch.setattr(project_archive, "_JSON_ALLOWANCE", 0)
    result = run(study("min-q", ka={"start": 70, "stop": 99, "count": 1000}))
    save_project(tmp_path / "a.funbo", result.study, [result])
    assert len(load_project(tmp_path / "a.funbo").runs[0].points) == 1000
