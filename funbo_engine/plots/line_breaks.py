"""Where a line of text may end, in a figure, in the report and in the window."""

import re

_UNIT = r"[kMG]?Hz|[mcµ]?m²?|dB(?:i|sm)?|MS/m|[fpnµmk]?W"
_BREAK = re.compile(rf"(?<![±≤≥=×])(?<!\btan) (?![±≤≥=×%Ω]|(?:{_UNIT})\b)")


def unbroken_groups(words: str) -> list[str]:
    """Split at the spaces, but keep a value with its symbol, its error and its unit."""
    return _BREAK.split(words)
