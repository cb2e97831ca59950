"""The cards of NASTRAN bulk data: small, large and free field, continuations and replication."""

import re
from collections.abc import Collection, Iterable, Iterator

from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import MAX_TRIANGLES
from funbo_engine.monitor import check_cancelled

Card = list[str]
"""The name, and then the fields of all its lines without the continuation markers."""

_MOST_REPLICAS = 4 * MAX_TRIANGLES
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")
_REPEAT = re.compile(r"=\(?\s*(\d+)\s*\)?")
_INCREMENT = re.compile(r"\*\(?\s*([+-]?[\d.][\d.ED+-]*)\s*\)?")
_REPLICATION = re.compile(r"[=*%/]")


def real(field: str) -> float:
    # NASTRAN writes 1.5E-3 also as 1.5-3 and 1.5D-3.
    return float(_BARE_EXPONENT.sub("E", field.replace("D", "E")) or 0)


def cards(text: str, wanted: Collection[str]) -> Iterator[Card]:
    """Yield the cards of an upper-case text. Replication is expanded only for ``wanted`` cards."""
    previous: Card = [""]
    rule: Card = ["=="]
    replicas = 0
    for card in _joined(text.split("\n")):
        count, repeat = 1, _REPEAT.fullmatch(card[0])
        if repeat:
            count, card = int(repeat[1]), ["=", *card[1:]] if any(card[1:]) else rule
        name = previous[0] if card[0].startswith("=") else card[0]
        if name not in wanted or not _REPLICATION.search("".join(card)):
            previous, rule = [name, *card[1:]], ["=="]
            yield previous
            continue
        if (replicas := replicas + count) > _MOST_REPLICAS:
            raise InputError(
                f"the file's replication makes more than {_MOST_REPLICAS:,} cards. Make the mesh "
                "coarser."
            )
        rule = card
        for _ in range(count):
            check_cancelled()
            previous = _replica(previous, rule)
            yield previous


def _replica(previous: Card, rule: Card) -> Card:
    """Make a card from the one before it.

    In ``rule``, = copies a field, == copies all the rest, and *x or *(x) adds x.
    """
    card: Card = []
    for place, field in enumerate(rule):
        old = previous[place] if place < len(previous) else ""
        if field == "==":
            return card + previous[place:]
        if field == "=":
            card.append(old)
        elif step := _INCREMENT.fullmatch(field):
            whole = re.fullmatch(r"[+-]?\d* [+-]?\d+", f"{old} {step[1]}")
            card.append(str(int(old or 0) + int(step[1]) if whole else real(old) + real(step[1])))
        elif _REPLICATION.search(field):
            raise InputError(
                f"FunBo cannot read the replication {field[:20]!r}. Export the mesh with every "
                "card written in full."
            )
        else:
            card.append(field)
    return card


def _joined(lines: Iterable[str]) -> list[Card]:
    """Join the lines into cards.

    A continuation belongs to the card that names its marker, or else to the line before it.
    """
    found: list[Card] = []
    awaited: dict[str, Card] = {}
    card: Card = []
    for raw in lines:
        check_cancelled()
        line = raw.partition("$")[0].rstrip().expandtabs(8)
        if not line or line.startswith(("#", "//")):
            continue
        head, fields, marker = _fields(line)
        if head[:1] in "+*":
            card = awaited.pop(head.lstrip("+* "), card)
            card += fields
        else:
            found.append(card := [head.replace("*", "").strip(), *fields])
        if marker := marker.lstrip("+* "):
            awaited[marker] = card
    return found


def _fields(line: str) -> tuple[str, list[str], str]:
    """The first field, the data fields and the continuation marker of one line."""
    crowded = line[0] == "=" and any(len(line[at : at + 8].split()) > 1 for at in range(0, 72, 8))
    if "," not in line and not crowded:
        width = 16 if "*" in line[:8] else 8
        fields = [line[at : at + width].strip() for at in range(8, 72, width)]
        return line[:8].strip(), fields, line[72:80].strip()
    head, *fields = (part.strip() for part in line.split("," if "," in line else None))
    count = 4 if "*" in head else 8
    if len(fields) <= count:
        return head, fields + [""] * (count - len(fields)), ""
    if len(fields) == count + 1 and fields[-1][:1] in "+*":
        return head, fields[:count], fields[-1]
    return head, fields, ""
