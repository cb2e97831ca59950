"""Options parse into the fields of frozen classes, and their declarations stay in step."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, replace
from pathlib import Path
from typing import Annotated

import pytest

from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.options import Context, Count, Option, Options, TypedTable
from funbo_engine.problems import KINDS
from tests.studies import study

CLASSES = {name: kind.options_type for name, kind in (KINDS | SHAPES).items()}


@pytest.mark.parametrize("name", CLASSES)
def test_starting_values_come_back_from_a_file_and_from_a_worker(name):
    table, options = TypedTable(CLASSES[name]), CLASSES[name].starting()
    if name in ("file", "board"):
        options = replace(options, path=Path("plate.stl").absolute())
    assert table.parse(table.dump(options, Context()), Context()) == options
    assert pickle.loads(pickle.dumps(options)) == options


def test_parsed_options_are_frozen_and_those_not_offered_are_neutral():
    options = study("max-gain-over-q", direction=[0, 0, 2]).problem.options
    assert (options.direction, options.self_resonant, options.objectives) == ((0, 0, 2), None, ())
    assert list(options.by_name()) == ["direction", "polarization", "nulls", "modes"]
    with pytest.raises(FrozenInstanceError):
        options.modes = 3


def test_a_field_must_carry_the_option_of_its_own_name():
    @dataclass(frozen=True)
    class Mistaken(Options):
        rounds: Annotated[int, Option("turns", Count(), "Turns", "")]

    with pytest.raises(TypeError, match="rounds"):
        Mistaken.declared()
