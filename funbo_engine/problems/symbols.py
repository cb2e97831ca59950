"""The symbols that say which operator each term of a quadratic form stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from funbo_engine.qcqp import Form


class BuiltIn(Enum):
    """A matrix or a vector that the engine computes or reads by its role."""

    RADIATION = auto()
    LOSS = auto()
    VACUUM_REACTANCE = auto()
    SURFACE_REACTANCE = auto()
    STORED = auto()
    SURFACE_STORED = auto()
    """The part of ωW that lies in a reactive surface. It always comes with ``STORED``."""
    INTENSITY = auto()
    """The radiation intensity U."""
    DIRECTIVE_INTENSITY = auto()
    """8πU, the numerator of the directivity."""
    EXCITATION = auto()
    FAR_FIELD = auto()


class OwnArray(NamedTuple):
    """A matrix or a vector from the user's files."""

    name: str


Symbol = BuiltIn | OwnArray


@dataclass(frozen=True, eq=False)
class SymbolicForm(Form):
    """A form that remembers the vectors whose weighted sum is its ``vector``."""

    vector_weights: Mapping[Symbol, complex] = field(default_factory=dict)
