"""The text of a study that is not saved as Unicode, and so does not say which code page it has."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from funbo_engine.files import decode

ADVICE = (
    "The file's encoding is not UTF-8. It may be Shift-JIS, GBK or another code page, which was "
    "misread. Save it as UTF-8."
)
# Two kana or common kanji in a row. In Western code pages these first bytes are punctuation.
_JAPANESE = re.compile(rb"(?:[\x81-\x9f][\x40-\x7e\x80-\xfc]){2}")
# No Western word has four such letters in a row, but other scripts do when read as Windows-1252.
_GARBLED = re.compile(f"[{bytes(range(128, 256)).decode('cp1252', 'replace')}]{{4}}")


def study_text(data: bytes) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    if b"\0" in data or _decodes(data, "utf-8"):
        return decode(data), False
    if _is_shift_jis(data):
        return decode(data.decode("cp932").encode()), False
    return decode(data), True


def garbled_text(values: Any) -> Iterator[str]:
    """The keys and texts of parsed TOML that were evidently written in another code page."""
    if isinstance(values, dict):
        yield from garbled_text([*values, *values.values()])
    elif isinstance(values, list):
        for value in values:
            yield from garbled_text(value)
    elif isinstance(values, str) and _GARBLED.search(values):
        yield values


def _is_shift_jis(data: bytes) -> bool:
    """Guess whether text is Shift-JIS. Chinese and Korean often decode as half-width katakana."""
    if not (_JAPANESE.search(data) and _decodes(data, "cp932")):
        return False
    text = data.decode("cp932")
    full_width = len(re.findall("[\u3040-\u30ff\u4e00-\u9fff]", text))
    return len(re.findall("[\uff61-\uff9f\ue000-\uf8ff]", text)) < full_width / 4


def _decodes(data: bytes, encoding: str) -> bool:
    with suppress(UnicodeDecodeError):
        data.decode(encoding)
        return True
    return False
