"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import sys
import types
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin

from funbo_engine import load_study, run, save_study
from funbo_engine.cli import main
from funbo_engine.documentation.pages import page_text
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.package_data import MANUAL, examples
from funbo_engine.problems import KINDS
from funbo_engine.study.io.study_keys import _KIND
from tests.gui.reader import unconfirmed
from tests.studies import optimal, plate, study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_print_what_they_say(page, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    shutil.copy(examples()["plate-q"], "plate.toml")
    for code in blocks(page, "python"):
        if "results.csv" in code:
            lossy = [plate(pixels=[10, 5], surface_impedance=0.01)]
            save_study(study("pareto", lossy, self_resonant=True), "front.toml")
            main(["run", "front.toml", "--out", ".", "--formats", "csv"])
            capsys.readouterr()
        exec(code, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*# (.*)", code)


def test_the_example_of_a_problem_gives_a_bound(monkeypatch):
    module = {}
    exec(blocks("docs/developer/architecture.md", "python")[0], module)
    (kind,) = module["KINDS"]
    monkeypatch.setitem(KINDS, kind.name, kind)
    monkeypatch.setitem(_KIND.type.labels, kind.name, kind.title)
    found = optimal(kind.name, direction=[1, 0, 0], most_q=100)
    lowest = optimal("min-q", direction=[1, 0, 0], directivity=found.bound)
    assert lowest.bound == pytest.approx(100, rel=1e-4)


def test_the_example_of_a_reader_reads(monkeypatch, tmp_path):
    module = types.ModuleType("funbo_engine.geometry.readers.nine")
    exec(blocks("docs/developer/architecture.md", "python")[1], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(FORMATS, "nine", ("nine numbers", (".nine",)))
    (tmp_path / "square.nine").write_text("0 0 0 1 0 0 1 1 0\n0 0 0 1 1 0 0 1 0\n")
    assert import_file(tmp_path / "square.nine", "mm").mesh.unknowns == 1


def test_the_first_bounds_study_runs(tmp_path):
    page = ROOT / "docs/tutorials/first-bound.md"
    (tmp_path / "board.toml").write_text(blocks(page, "toml")[0])
    (point,) = run(load_study(tmp_path / "board.toml")).points
    value, error = map(float, re.findall(r"Q ≥ ([\d.]+) ± ([\d.]+)", page.read_text("utf-8"))[-1])
    assert point.status == "optimal" and point.limit.value == pytest.approx(value, abs=error)


def test_a_tutorial_is_caught_quoting_what_the_window_does_not_show():
    seen = ["&File", "Save &as…", "<b>Q ≥ 35.99</b> ± 0.09", "868 MHz"]
    page = "1. At 868 MHz, **Q ≥ 35.99 ±\n   0.09**. Type `7`, and use **File → Save as**."
    assert unconfirmed(page, seen) == []
    page = "At 86 MHz, **Q ≥ 35.9** or **Q ≥ 35** and not 37. Use **File → Store**."
    assert unconfirmed(page, seen, ["37"]) == ["86", "Q ≥ 35.9", "Q ≥ 35", "Store"]


def test_the_example_touchstone_file_says_that_it_is_no_measurement():
    (path,) = examples()["sensor-board"].parent.glob("*.s1p")
    assert "NOT A MEASUREMENT" in path.read_text("ascii").splitlines()[0]


@cache
def tokens_of(page):
    inside = page.is_relative_to(MANUAL)
    text = page_text(page.relative_to(MANUAL).as_posix()) if inside else page.read_text("utf-8")
    blocks = MarkdownIt().enable("table").use(anchors_plugin, max_level=6).parse(text)
    return [token for block in blocks for token in (block, *(block.children or ()))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_pages_and_headings_that_exist(page):
    links = (token.attrGet("href") or token.attrGet("src") for token in tokens_of(page))
    for link in (link for link in links if link and not link.startswith("http")):
        name, _, anchor = unquote(link).partition("#")
        target = Path(os.path.normpath(page.parent / name)) if name else page
        assert target.is_file(), link
        assert not anchor or anchor in [token.attrGet("id") for token in tokens_of(target)], link


def test_every_picture_is_shown_and_small():
    shown = {Path(t.attrGet("src")).name for p in PAGES for t in tokens_of(p) if t.type == "image"}
    pictures = list((ROOT / "docs" / "images").iterdir())
    assert {path.name for path in pictures} == shown
    assert max(path.stat().st_size for path in pictures) < 120_000


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(.*?\.md)\)", PAGES[0].read_text("utf-8"))
    assert set(listed) == {page.relative_to(ROOT / "docs").as_posix() for page in PAGES[2:]}
