"""The unit of a frequency that is typed without one. In a study file it is always hertz."""

import re
from collections.abc import Sequence

# Longer numbers, and those with an exponent, are meant in hertz.
SHORT_NUMBER = re.compile(r"[-−+]?(?:\d{1,5}(?:[.,]\d*)?|[.,]\d+)")
_LAST_UNIT = re.compile(r"(?<=[\d\s.])[a-zµμ][a-z/]*$", re.IGNORECASE)


def shared_unit(entries: Sequence[str]) -> str:
    """The last unit that is written among the entries, or an empty string."""
    units = [unit[0] for entry in entries if (unit := _LAST_UNIT.search(entry))]
    return units[-1] if units else ""


def assumed_unit(entries: Sequence[str]) -> str:
    """The unit to assume for frequencies that are typed without one.

    It is GHz for numbers like 2.4 or 3 to 12, and MHz for larger ones, like 13.56 or 868. It is
    empty if nothing has to be assumed.
    """
    bare = [entry for entry in entries if SHORT_NUMBER.fullmatch(entry)]
    if not bare or shared_unit(entries):
        return ""
    sizes = [float(entry.lstrip("-−+").replace(",", ".")) for entry in bare]
    return "GHz" if min(sizes) < 10 and max(sizes) < 100 else "MHz"


def with_unit(entries: Sequence[str], unit: str) -> list[str]:
    return [f"{e} {unit}" if unit and SHORT_NUMBER.fullmatch(e) else e for e in entries]
