"""Whatever the writers put into a file for a point, the table of fields declares and documents."""

import json
import re

import numpy as np
import pytest

from funbo_engine import export_result
from funbo_engine.documentation.pages import page_text
from funbo_engine.problems import METRICS
from tests.small_results import STUDIES, small_view

OF_A_PROOF = ("bound", "q_weight", "dissipation_weight", "least_directivity", "most_dissipation")
OF_A_FEED = r"\w+"


def undocumented(keys, page):
    """The keys that no code span of the page names. In a span, KEY stands for a metric."""
    metric = f"(?:{'|'.join((*METRICS, *OF_A_PROOF))})"
    spans = re.findall(r"`(\w+)`", page_text(f"reference/{page}.md"))
    patterns = (s.replace("N_KEY", rf"\d_{OF_A_FEED}").replace("KEY", metric) for s in spans)
    named = re.compile("|".join(patterns))
    return [key for key in keys if not named.fullmatch(key)]


@pytest.mark.parametrize("name", [name for name in STUDIES if name not in ("edge", "board")])
def test_every_key_column_and_array_is_in_the_reference(name, tmp_path):
    export_result(small_view(name).run, tmp_path, ["json", "csv", "npz"])
    points = json.loads((tmp_path / "results.json").read_text())["points"]
    assert undocumented({key for point in points for key in point}, "command-line") == []
    header = (tmp_path / "results.csv").read_text("utf-8-sig").splitlines()[0].split(",")
    assert undocumented([cell.split(" (")[0] for cell in header], "exported-files") == []
    assert undocumented(np.load(tmp_path / "results.npz"), "exported-files") == []


def test_a_key_that_no_field_declares_is_noticed():
    assert undocumented(["limit_q", "limit_qq", "novel"], "exported-files") == ["limit_qq", "novel"]
