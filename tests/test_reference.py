"""The generated reference says what the code declares."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import pytest

import funbo_engine
from funbo_engine import qcqp
from funbo_engine.cli import main
from funbo_engine.documentation import pages
from funbo_engine.documentation.formulas import typeset
from funbo_engine.documentation.option_tables import option_table
from funbo_engine.documentation.pages import all_pages, contents, page_text
from funbo_engine.documentation.python_reference import public_names
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.options import Count, Length, ListOf, Number, Option, Table, exactly
from funbo_engine.problems import KINDS

ENGINE = Path(funbo_engine.__file__).parent


def declared_keys():
    """Read from the source, so that a key is found however its table is put together."""
    for package in ("geometry", "operators", "problems", "study"):
        for path in (ENGINE / package).rglob("*.py"):
            source = path.read_text("utf-8")
            for node in ast.walk(ast.parse(source)) if "Option(" in source else ():
                is_option = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Option"
                if is_option and node.args and isinstance(node.args[0], ast.Constant):
                    yield node.args[0].value


def test_every_declared_key_has_a_row():
    text = page_text("reference/study.md") + page_text("reference/problems.md")
    rows = set(re.findall(r"(?m)^\| `(?:\w+\.)*(\w+)` \|", text))
    rows |= set(re.findall(r"(?m)^### `\[+(\w+)", text))
    keys = set(declared_keys())
    assert {"tolerance", "keep_together", "relation", "holes"} <= keys
    assert keys - rows == {"start", "stop", "count"}  # These are described as one value.


def test_a_new_shape_and_a_new_problem_appear_by_themselves(monkeypatch):
    monkeypatch.setitem(SHAPES, "ring", replace(SHAPES["disc"], name="ring"))
    monkeypatch.setitem(KINDS, "new-gain", replace(KINDS["max-gain"], name="new-gain"))
    assert (
        "| `radius` | A positive length | Required |"
        in (page_text("reference/study.md").partition("### `ring`")[2])
    )
    entry = page_text("reference/problems.md").partition("## `new-gain`")[2]
    assert KINDS["max-gain"].formula in entry
    assert "highest value of the metric `gain`" in entry and "needs lossy material" in entry
    assert re.search(r"\| `direction` \| Three numbers[^|]* \| Required \|", entry)


def test_a_row_gives_the_range_the_default_and_the_help_as_text():
    inner = Table((Option("turns", Count(2, 9), "", "how many.", required=True),))
    options = [
        Option("share", Number(minimum=0.5, maximum=2), "", "|x| is <b> or *a*", 1.5),
        Option("pitch", Length(), "", "Its step.", 0.002),
        Option("place", exactly(2, Number()), "", "Where.", (0.0, 1.0)),
        Option("coil", ListOf(inner, 0, 4), "", "Coils.", ()),
    ]
    assert option_table(options).splitlines()[2:] == [
        r"| `share` | A number from 0.5 to 2 | `1.5` | \|x\| is \<b\> or \*a\*. |",
        '| `pitch` | A length | `"0.002 m"` | Its step. |',
        "| `place` | A list of 2, each a number | `[0, 1]` | Where. |",
        "| `coil` | A list of up to 4, each a table |  | Coils. |",
        "| `coil.turns` | A whole number from 2 to 9 | Required | How many. |",
    ]


def test_every_flag_that_the_help_prints_is_listed_under_its_command(capsys):
    def printed(*arguments):
        with pytest.raises(SystemExit):
            main([*arguments, "--help"])
        return capsys.readouterr().out

    text = page_text("reference/command-line.md")
    for command in re.search(r"\{(.*?)\}", printed())[1].split(","):
        entry = text.partition(f"### `funbo-cli {command}`")[2].partition("\n##")[0]
        flags = set(re.findall(r"(?m)^  (--[\w-]+)", printed(command)))
        assert flags and flags == set(re.findall(r"(?m)^\| `(--[\w-]+)", entry))


@pytest.mark.parametrize("package", [funbo_engine, qcqp], ids=lambda package: package.__name__)
def test_no_word_of_a_public_docstring_is_lost(package):
    sections = {"Args", "Parameters", "Attributes", "References", "optional"}
    shown = set(re.findall(r"[^\W_]+", public_names(package))) | sections
    for name in package.__all__:
        assert set(re.findall(r"[^\W_]+", getattr(package, name).__doc__)) <= shown | {"docs"}, name


def test_a_signature_shows_no_private_parameter():
    assert "\nHermitian(size)\n" in public_names(qcqp)


def test_the_contents_hold_every_page_once_even_if_the_front_page_forgets_it(monkeypatch, tmp_path):
    on_disk = [path.relative_to(pages.MANUAL).as_posix() for path in pages.MANUAL.rglob("*.md")]
    assert sorted(all_pages()) == sorted(on_disk)
    (tmp_path / "a").mkdir()
    for name in ("a/z.md", "a/new.md", "stray.md"):
        (tmp_path / name).touch()
    (tmp_path / "index.md").write_text("# Manual\n\n## First\n\n- [Z](a/z.md)\n")
    monkeypatch.setattr(pages, "MANUAL", tmp_path)
    assert contents() == {"First": ["a/z.md", "a/new.md"], "Other pages": ["stray.md"]}


def test_a_formula_is_measured_from_its_baseline_and_unknown_tex_is_refused():
    letter, fraction = typeset("x"), typeset(r"\dfrac{x}{x}")
    assert letter.descent < 0.1 < 0.4 < fraction.descent and letter.ascent < fraction.ascent
    with pytest.raises(ValueError, match="nonsense"):
        typeset(r"\nonsense")
