"""What a summary consists of. Each face of FunBo only lays this out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from funbo_engine.notes import Note
from funbo_engine.study.model import Study


class KeyNumber(NamedTuple):
    label: str
    value: str


class Action(Enum):
    """What the window does for a next step that is more than a change of the study."""

    ASK_ANOTHER_QUESTION = auto()
    FIND_THE_SMALLEST = auto()
    ADD_A_DESIGN = auto()
    EXPORT_THE_SHAPE = auto()
    VERIFY = auto()


@dataclass(frozen=True)
class NextStep:
    label: str
    """A few words for a button."""
    reason: str
    """One sentence on what the step gives."""
    how: str
    """How to take the step without the window."""
    change: Callable[[Study], Study] | None = field(default=None, compare=False)
    """Gives the study to compute next, if the step needs no choice from the user."""
    action: Action | None = None
    kind: str = ""
    """The kind of problem, if the action asks another question."""


class Section(NamedTuple):
    """A part of the details, with paragraphs and then a table."""

    title: str
    paragraphs: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    header: Sequence[str] = ()

    @property
    def is_empty(self) -> bool:
        return not (self.paragraphs or self.rows)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A run in words. Everything before ``selected`` is about the whole run."""

    title: str
    headline: str
    key_numbers: Sequence[KeyNumber]
    """At most three."""
    assumptions: str
    """One sentence."""
    findings: Sequence[str]
    """How each design compares with the limit, or what the values of a variation show."""
    warnings: Sequence[Note]
    """The most serious one is first."""
    next_steps: Sequence[NextStep]
    overview: Section
    """The answer at each frequency or varied value. It is empty if there is only one answer."""
    selected: str
    """The answer at the point that was chosen, if the run has several."""
    details: Sequence[Section]
