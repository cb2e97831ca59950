"""The commands of a Gerber file, and the numbers of Gerber and drill files."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from funbo_engine.geometry.boards.limits import damaged_board_error, length

INCH = 25.4
_BLOCK = re.compile(
    r"\s*+(?:G0?4(?!\d)(?P<comment>[^*]*+)\*(?:%(?=\n))?|%(?P<extended>[^%]*+)%|(?P<word>[^*%]*+)\*)"
)
_ATTRIBUTE_IN_COMMENT = re.compile(r"\s*#@!\s*%?(T[FAOD].*)", re.DOTALL)


class Digits(NamedTuple):
    """How to read a number that has no decimal point."""

    before_point: int
    after_point: int
    omits_trailing_zeros: bool
    unit: float
    """The size of the file's unit, in millimetres."""

    def millimetres(self, word: str) -> float:
        if "." in word:
            return length(float(word) * self.unit)
        places = len(word.lstrip("+-")) - self.before_point
        shift = places if self.omits_trailing_zeros else self.after_point
        return length(float(f"{word}e{-shift}") * self.unit)


class Command(NamedTuple):
    text: str
    start: int
    is_extended: bool = False
    """Whether it stands between percent signs."""
    macro: tuple[str, ...] = ()
    """The statements of the aperture macro that it defines."""
    follows_comment: bool = False
    """Whether it stands on the line of a comment, which may have had an asterisk in it."""


def commands(text: str) -> Iterator[Command]:
    """Yield the commands of a file. Attributes inside comments count, and other comments do not."""
    position, comment_line_end = 0, -1
    while block := _BLOCK.match(text, position):
        position = block.end()
        if (word := block["word"]) is not None:
            start = block.start("word")
            yield Command("".join(word.split()), start, follows_comment=start < comment_line_end)
        elif (comment := block["comment"]) is not None:
            if position > comment_line_end:
                comment_line_end = text.find("\n", position) % (len(text) + 1)
            if attribute := _ATTRIBUTE_IN_COMMENT.match(comment):
                yield Command(attribute[1], block.start("comment"), is_extended=True)
        else:
            parts = [part.strip() for part in block["extended"].split("*")]
            for place, part in enumerate(parts):
                is_macro = part.startswith("AM")
                statements = tuple(parts[place + 1 :]) if is_macro else ()
                yield Command(part.replace("\n", ""), block.start("extended"), True, statements)
                if is_macro:
                    break
    raise damaged_board_error("it lacks its last command, M02, so it may have been cut short")


def file_attribute(text: str, name: str) -> list[str]:
    """The fields of an attribute such as FileFunction, in a Gerber file or a drill file."""
    found = re.search(rf"TF\.{name},([^*\n]*)", text)
    return [field.strip() for field in found[1].split(",")] if found else []
