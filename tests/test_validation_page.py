import re
from functools import cache
from pathlib import Path

import pytest

from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from tests import closed_forms as exact
from tests.validation import SLOW_TABLES, TABLES, with_table
from tests.validation_tables import Row, Table

PAGE = (Path(__file__).parents[1] / "docs" / "validation.md").read_text(encoding="utf-8")
# Rounding on another machine may move the last printed digits.
DRIFT = 1e-4


@cache
def computed(title):
    return TABLES[title]()


def cells(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def drifted(markdown, table):
    """The first cell of each printed row that is not what ``table`` has."""

    def same(heading, printed, fresh):
        if printed == fresh or heading not in ("FunBo", "Difference", *table.beside):
            return printed == fresh
        if not all(re.fullmatch(r"[-+]?\d[-+.e\d]*%?", cell) for cell in (printed, fresh)):
            return False
        if heading == "Difference":
            return abs(float(printed[:-1]) - float(fresh[:-1])) <= 100 * DRIFT
        return float(printed) == pytest.approx(float(fresh), rel=DRIFT)

    return [
        old[0]
        for old, new in zip(cells(markdown), cells(table.markdown()), strict=True)
        if len(old) != len(new) or not all(map(same, table.header(), old, new))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("title", TABLES)
def test_every_row_is_within_its_tolerance(title):
    assert [row for row in computed(title).rows if row.missed] == []


@pytest.mark.slow
@pytest.mark.parametrize("title", TABLES)
def test_the_page_shows_what_is_computed(title):
    section = PAGE.split(f"\n## {title}\n")[1].split("\n## ")[0]
    assert drifted(section, computed(title)) == [], "Run `python -m tests.validation --write`."


def test_drift_and_a_missed_tolerance_are_noticed():
    def table(ours):
        return Table("Exact", [Row("Q", 10, ours)])

    assert drifted(table(10.001).markdown(), table(10.0011)) == []
    assert drifted(table(10.001).markdown(), table(10.003)) == ["Q"]
    assert [Row("Q", 10, q).missed for q in (10.005, 9.98, float("nan"))] == [False, True, True]
    assert Row("Q", "infeasible", "optimal").missed
    assert Row("Q", 10, 10, converged=False).missed


@pytest.mark.parametrize("title", SLOW_TABLES)
def test_a_slow_table_has_its_place_on_the_page(title):
    table = Table("Exact", [Row("New row", 10, 10)])
    sections = zip(PAGE.split("\n## "), with_table(PAGE, title, table).split("\n## "), strict=True)
    (changed,) = (new for old, new in sections if new != old)
    assert changed.startswith(title) and cells(changed) == cells(table.markdown())


@pytest.mark.parametrize(
    ("ka", "tabulated"), [(0.1, (1010.902, 2.25902, 3.00320)), (0.5, (9.73524, 2.48959, 3.20287))]
)
def test_the_closed_forms_give_separately_tabulated_values(ka, tabulated):
    tuned, resonant = (exact.sphere_dissipation(ka, 1, flag) for flag in (False, True))
    found = exact.sphere_q(ka), ka**2 * tuned, ka**4 * resonant
    assert found == pytest.approx(tabulated, rel=3e-6)


def test_the_closed_forms_of_gain_and_of_rayleigh_scattering():
    assert exact.sphere_gain(0.5, 1 / Z0) == pytest.approx(3.79721, rel=3e-6)
    assert exact.mie_scattering(0.01) == pytest.approx(10 / 3 * 0.01**4, rel=1e-4)
