"""The rules of docs/developer/architecture.md that the layers of lint-imports do not cover."""

import inspect
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import funbo_engine
from funbo_engine.documentation.pages import page_text

ROOT = Path(__file__).parents[1]


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph("funbo_engine", "funbo_gui", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # A cycle raises an error that lists its modules.
    assert "funbo_engine.study.result" in tuple(TopologicalSorter(imports).static_order())


@pytest.mark.parametrize("name", funbo_engine.__all__)
def test_the_public_api_is_documented(name):
    value = getattr(funbo_engine, name)
    assert f"### `{name}`" in page_text("reference/python.md")
    assert value.__doc__ and not value.__doc__.startswith(f"{name}(")
    if inspect.isfunction(value):
        described = re.findall(r"(?m)^    ([a-z_]+): ", inspect.getdoc(value))
        assert described == list(inspect.signature(value).parameters)


def test_the_architecture_page_names_every_package_and_no_file_that_is_gone():
    page = (ROOT / "docs/developer/architecture.md").read_text("utf-8")
    for package in ("funbo_engine", "funbo_gui"):
        for marker in (ROOT / package).glob("*/__init__.py"):
            assert f"{marker.parent.name}/" in page
    for path in re.findall(r"`([\w/]+\.py)`", page):
        assert any((ROOT / top / path).exists() for top in ("", "funbo_engine")), path


def test_only_users_read_the_attributes_that_a_point_keeps_for_its_detail():
    """The engine and the window ask the detail, so a new kind needs no such attribute."""
    pattern = re.compile(r"(?:point|answer)\.(?:front|layout|band|trade_off|admittance|verdict)\b")
    sources = [path for top in ("funbo_engine", "funbo_gui") for path in (ROOT / top).rglob("*.py")]
    assert len(sources) > 100
    assert [path.name for path in sources if pattern.search(path.read_text("utf-8"))] == []
