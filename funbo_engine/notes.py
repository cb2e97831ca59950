"""Warnings. To a user's program each is a string, and to FunBo it also has a code and a rank.

Code that reacts to a warning reads its code, so that the text can be reworded.
"""

from enum import IntEnum
from typing import Any, Self

UNKNOWN = "other"
"""The code of a plain string, such as a warning from a project that stores no codes."""
HAND_SET_MESH = "hand-set-mesh"
"""The code of every warning that automatic meshing would remove."""
UNFINISHED = "unfinished"
"""The code of the warning on a limit whose mesh is still to be refined."""
FINDING = "finding"
"""The code of a note that is a part of the answer, and no warning."""


class Rank(IntEnum):
    """How much a note matters. The values appear in projects, so they never change."""

    SERIOUS = 0
    """The number may be wrong, or may answer another question than the user's."""
    CAUTION = 1
    """The number holds, but something limits its use."""
    REMARK = 2
    """Background, which is shown only among the details."""


class Note(str):
    code: str
    rank: Rank

    def __new__(cls, text: str, code: str = UNKNOWN, rank: Rank = Rank.CAUTION) -> Self:
        note = super().__new__(cls, text)
        note.code, note.rank = code, rank
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (str(self), self.code, self.rank)

    def with_prefix(self, prefix: str) -> "Note":
        return Note(prefix + self, self.code, self.rank)


def serious(code: str, text: str) -> Note:
    return Note(text, code, Rank.SERIOUS)


def caution(code: str, text: str) -> Note:
    return Note(text, code, Rank.CAUTION)


def remark(code: str, text: str) -> Note:
    return Note(text, code, Rank.REMARK)


def as_note(text: str, code: str = UNKNOWN, rank: Rank = Rank.CAUTION) -> Note:
    """The note itself, or else the plain text with this code and rank."""
    return text if isinstance(text, Note) else Note(text, code, rank)
