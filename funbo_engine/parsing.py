"""Telling a damaged file from a fault in the code that reads it.

FunBo's own parsers raise ``ValueError`` for what a file cannot hold. Any other error in them, such
as an ``IndexError``, is a bug: it must reach a bug report, and the tests that damage files.
"""

import csv
import lzma
import struct
import traceback
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from funbo_engine.errors import Code, FunBoError, InputError

_MALFORMED = (
    *(ValueError, OverflowError, EOFError, RecursionError),
    *(BadZipFile, ParseError, csv.Error, lzma.LZMAError, struct.error, zlib.error),
)
_NEVER_FROM_A_FILE = (FunBoError, ImportError, MemoryError, NameError)
T = TypeVar("T")


def is_damage(error: Exception, libraries: Sequence[str] = ()) -> bool:
    """Whether the content of a file explains this error.

    The ``libraries`` parse a part of the file. They do not check it, so they may fail in any way.
    """
    if isinstance(error, _NEVER_FROM_A_FILE):
        return False
    if isinstance(error, _MALFORMED):
        return True
    called = ""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__", "")
        called = "" if module.startswith("funbo_") else called or module
    prefixes = tuple(f"{name}." for name in libraries)
    return any(f"{name}.".startswith(prefixes) for name in (called, type(error).__module__))


@contextmanager
def refuse_damage(
    refusal: Callable[[], InputError], *libraries: str, name: object = ""
) -> Iterator[None]:
    """Raise the ``refusal`` for an error that a damaged file explains, and let a bug through.

    The ``name`` of the file stands before the message if the memory runs out.
    """
    try:
        yield
    except MemoryError:
        raise out_of_memory_error(name) from None
    except Exception as error:
        if is_damage(error, libraries):
            raise refusal() from error
        raise


def out_of_memory_error(name: object) -> InputError:
    return InputError(
        f"{name}{': ' if name else ''}the memory ran out while this file was read. Close other "
        "programs, or make the file smaller.",
        code=Code.OUT_OF_MEMORY,
    )


def require(value: T | None, what: str) -> T:
    """Return a part of a file, or raise a ``ValueError`` if the file lacks it."""
    if value is None:
        raise ValueError(f"no {what}")
    return value


def expect(raw: Any, *kinds: type) -> Any:
    """Return a value from JSON, or raise a ``ValueError`` if it has another type."""
    if type(raw) not in kinds:
        raise ValueError(f"{type(raw).__name__} in place of {kinds[0].__name__}")
    return raw
