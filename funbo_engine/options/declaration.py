"""One declared option, and the errors that name the key at which they arose."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from funbo_engine.errors import Diagnosis, InputError

Values = Mapping[str, Any]
"""Parsed values by name, for code that treats all options alike, such as a form."""


@dataclass(frozen=True)
class Context:
    """The length unit and the folder that a study's raw values refer to."""

    metres_per_unit: float = 1.0
    folder: Path | None = None


class ValueType:
    """How one kind of value is checked, converted and written."""

    def parse(self, raw: Any, context: Context) -> Any:
        raise NotImplementedError

    def dump(self, value: Any, context: Context) -> Any:
        return value


Purpose = Literal["main", "operators", "constraint", "affine", "fine-tuning", "mesh"]
"""What an option is for. "mesh" marks one that changes a shape's mesh and not the shape."""


@dataclass(frozen=True)
class Option:
    """One key of a study."""

    name: str
    type: ValueType
    label: str
    help: str
    default: Any = None
    """The value when the key is left out; None means "not set"."""
    required: bool = False
    suggested: Any = None
    """What a form starts from when there is no default."""
    matters: Callable[[Values], bool] | None = None
    """A test of the table's values. A form hides the option while it fails and the option has its
    default value.
    """
    purpose: Purpose = "main"
    """The window groups the options by this."""
    form_help: str | None = None
    """The help in a form, for an option whose ``help`` explains how to write a study file."""


class KeyedError(InputError):
    """An input error whose message begins with the path of keys at which it arose."""

    def __init__(
        self,
        key: str,
        reason: str,
        *,
        code: str | None = None,
        remedies: Iterable[str] = (),
        details: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(key, reason, code=code, key=key, remedies=remedies, details=details)
        self.reason = reason

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> Self:
        return cls(
            diagnosis.key,
            diagnosis.message,
            code=diagnosis.code,
            remedies=diagnosis.remedies,
            details=diagnosis.details,
        )

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Put ``key`` in front of the path of any input error raised inside."""
    try:
        yield
    except KeyedError as error:
        path = f"{key}{'' if error.key.startswith('[') else '.'}{error.key}"
        raise KeyedError.of(replace(error.diagnosis, key=path, message=error.reason)) from None
    except InputError as error:
        raise KeyedError.of(replace(error.diagnosis, key=key)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    words = list(known)
    close = difflib.get_close_matches(word, words, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(words)}."


def quote_input(raw: Any) -> str:
    """What the user wrote, cut short enough for a message."""
    text = repr(raw)
    return text if len(text) <= 60 else f"{text[:57]}..."
