import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import (
    InputError,
    load_project,
    load_study,
    run,
    save_project,
    save_study,
    study_from_dict,
)
from funbo_engine.cli import main
from funbo_engine.export.studies import write_study
from funbo_engine.files import data_folder
from funbo_engine.study.io.references import unpacked_folder
from tests.studies import study


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def saved(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def masked(*paths):
    regions = [
        {"shape": "file", "path": str(path), "unit": "cm", "center": [0, 0, 0.02 * n]}
        for n, path in enumerate(paths)
    ]
    return replace(study("min-q", regions), unit="mm")


def listing(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def bound_after_moving(out, capsys):
    shutil.rmtree(out.parent / "in")
    moved = out.rename(out.parent / "moved")
    assert main(["run", str(moved / "s.TOML"), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["points"][0]["bound"]


def test_files_of_one_name_all_survive_a_move(out, tmp_path, capsys):
    original = masked(
        saved(tmp_path / "in/a/m.csv", "1,1\n1,1"), saved(tmp_path / "in/b/m.csv", "1,1\n1,0")
    )
    other = saved(out / "m.csv", "1,1\n0,1")
    write_study(original, out / "s.TOML")
    before = listing(out)
    write_study(original, out / "s.TOML")
    assert listing(out) == before and len(before) == 4
    assert other.read_text() == "1,1\n0,1"
    expected = run(original).points[0].bound
    assert bound_after_moving(out, capsys) == pytest.approx(expected, rel=1e-9)


def test_text_matrices_keep_the_names_that_they_are_known_by(out, tmp_path, capsys):
    (tmp_path / "in").mkdir()
    for name, diagonal in {"R0": [1, 1, 1], "X0": [-1, 1, 2], "omW": [4, 6, 8]}.items():
        np.savetxt(tmp_path / f"in/{name}.txt", np.diag(diagonal))
    saved(out / "r0.TXT", "another file")
    data = {"operators": {"files": ["R0.txt", "X0.txt", "omW.txt"]}, "problem": {"kind": "min-q"}}
    write_study(study_from_dict(data, tmp_path / "in"), out / "s.TOML")
    assert not (out / "s-files-1/X0.txt").exists() and (out / "s-files-1/R0.txt").exists()
    assert bound_after_moving(out, capsys) == pytest.approx(2.5)


def test_a_file_inside_the_folder_stays_and_a_link_is_copied(out, tmp_path):
    inside, outside = saved(out / "cad/a.csv", "1,1"), saved(tmp_path / "b.csv", "1,1,1")
    try:
        (out / "b.csv").symlink_to(outside)
    except OSError:
        pytest.skip("This user may not make symbolic links, as is usual on Windows.")
    write_study(masked(inside, out / "b.csv"), out / "s.toml")
    paths = [region.options.path for region in load_study(out / "s.toml").regions]
    assert paths == [inside, out / "s-files-1/b.csv"] and not paths[1].is_symlink()


def test_a_study_that_is_referred_to_brings_its_own_files(out, tmp_path):
    save_study(masked(saved(tmp_path / "in/deep/m.csv", "1,1")), tmp_path / "in/s.toml")
    write_study(masked(tmp_path / "in/s.toml"), out / "s.toml")
    shutil.rmtree(tmp_path / "in")
    moved = out.rename(tmp_path / "moved")
    inner = load_study(load_study(moved / "s.toml").regions[0].options.path)
    assert inner.regions[0].options.path.read_text() == "1,1"


def test_refusals_leave_the_folder_as_it_was(out, tmp_path):
    mask, loop = saved(tmp_path / "m.csv", "1,1"), tmp_path / "loop.toml"
    save_study(masked(loop), loop)
    save_study(study("min-q"), out / "s.toml")
    before = listing(out)
    for words, refused, file in (
        (r"End the name in \.toml", masked(mask), "s.json"),
        ("gone.csv", masked(mask, tmp_path / "gone.csv"), "s.toml"),
        ("refers to itself", masked(loop), "s.toml"),
        ("Choose another name", masked(out / "s.toml"), "s.toml"),
        ("cannot be written", masked(mask), "missing/s.toml"),
    ):
        with pytest.raises(InputError, match=words):
            write_study(refused, out / file)
    assert listing(out) == before


@pytest.mark.parametrize("write", [save_study, write_study])
def test_no_written_study_depends_on_the_unpacked_files(tmp_path, write):
    save_study(masked(saved(tmp_path / "a/m.csv", "1,1")), tmp_path / "inner.toml")
    original = masked(saved(tmp_path / "b/m.csv", "1,1,1"), tmp_path / "inner.toml")
    save_project(tmp_path / "p.funbo", original)
    home = data_folder().parent
    write(load_project(tmp_path / "p.funbo").study, home / "s.toml")
    shutil.rmtree(unpacked_folder())
    mask, inner = (region.options.path for region in load_study(home / "s.toml").regions)
    assert mask.read_text() == "1,1,1"
    assert load_study(inner).regions[0].options.path.read_text() == "1,1"
