"""The records of a DXF file, sorted into its model space, blocks and layers.

The library parses each entity, but its document class is not used. That class identifies entities
by their handles, which many programs repeat, and it silently deletes what it finds faulty.
"""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, BinaryIO

from ezdxf import recover
from ezdxf.audit import AuditError
from ezdxf.entities import factory
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.tagger import binary_tags_loader, tag_compiler
from ezdxf.lldxf.types import DXFTag

from funbo_engine.errors import InputError
from funbo_engine.files import decode
from funbo_engine.monitor import check_cancelled

# By $INSUNITS.
_METRES = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 7: 1e3, 8: 2.54e-8}
_METRES |= {9: 2.54e-5, 10: 0.9144, 11: 1e-10, 12: 1e-9, 13: 1e-6, 14: 0.1}
_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline", "HATCH": "AcDbHatch"}
_SUBCLASSES |= {"ELLIPSE": "AcDbEllipse"}
_MODEL_SPACE = ("*model_space", "$model_space")
_LARGEST_NUMBER = 1e30


@dataclass(eq=False)
class Record:
    """An entity, an entry of a table or an object."""

    kind: str
    tags: list[Any] = field(default_factory=list)
    vertices: list["Record"] = field(default_factory=list)
    has_bad_number: bool = False

    def get(self, code: int, default: Any = None) -> Any:
        return next((tag.value for tag in self.tags if tag.code == code), default)

    @property
    def name(self) -> str:
        """The name in lower case, because the names of blocks and layers ignore letter case."""
        return str(self.get(2, "")).strip().lower()

    def entity(self) -> Any:
        """The library's entity, whether or not the file marks its subclasses."""
        tags, in_group = [DXFTag(0, self.kind)], False
        if self.kind in _SUBCLASSES:
            tags += [DXFTag(100, "AcDbEntity"), DXFTag(100, _SUBCLASSES[self.kind])]
        for tag in self.tags:
            if tag.code == 102:
                in_group = tag.value.startswith("{")
            elif not in_group and tag.code not in (5, 100) and tag.code < 1000:
                tags.append(tag)
                numbers = tag.value if isinstance(tag.value, tuple) else [tag.value]
                is_real = 10 <= tag.code < 60 or tag.code == 210
                if is_real and not all(abs(number) < _LARGEST_NUMBER for number in numbers):
                    self.has_bad_number = True
        if self.has_bad_number:
            raise InputError(
                f"a {self.kind} on layer {self.get(8, '0')!r} has a value that is not a number. "
                "Export the drawing again."
            )
        entity = factory.load(ExtendedTags(tags))
        if entity.dxf.is_supported("extrusion") and entity.dxf.extrusion.is_null:
            entity.dxf.discard("extrusion")
        return entity


@dataclass(eq=False)
class Block:
    head: Record
    records: list[Record] = field(default_factory=list)

    @property
    def is_external(self) -> bool:
        return bool(self.head.get(70, 0) & 12)


class Drawing:
    def __init__(self, data: bytes) -> None:
        self.metres_per_unit: float | None = None
        self.blocks: dict[str, Block] = {}
        self.frozen: set[str] = set()
        self.off: set[str] = set()
        self._objects: dict[str, Record] = {}
        self._paper_handles: set[str] = set()
        self._handles: Counter[str] = Counter()
        entities = Block(Record("BLOCK"))
        block, section = Block(Record("BLOCK")), ""
        for record in _records(data):
            self._handles[record.get(5)] += 1
            if record.kind in ("SECTION", "ENDSEC"):
                section = record.name
                self._read_unit(record)
            elif section == "tables":
                self._add_table_entry(record)
            elif section == "objects":
                self._objects[record.get(5)] = record
            elif section == "blocks" and record.kind in ("BLOCK", "ENDBLK"):
                block = Block(record)
                self.blocks.setdefault(record.name, block)
            elif section in ("blocks", "entities", ""):
                _add(record, (block if section == "blocks" else entities).records)
        self.blocks.pop("", None)
        self.model_space = [
            r for n in _MODEL_SPACE if n in self.blocks for r in self.blocks[n].records
        ]
        self.model_space += [record for record in entities.records if not self._on_paper(record)]

    def _read_unit(self, header: Record) -> None:
        for name, value in pairwise(header.tags):
            if name.code == 9 and name.value.strip().upper() == "$INSUNITS":
                self.metres_per_unit = _METRES.get(value.value)

    def _add_table_entry(self, record: Record) -> None:
        if record.kind == "LAYER" and record.get(70, 0) & 1:
            self.frozen.add(record.name)
        elif record.kind == "LAYER" and record.get(62, 0) < 0:
            self.off.add(record.name)
        elif record.kind == "BLOCK_RECORD" and record.name[1:].startswith("paper_space"):
            self._paper_handles.add(record.get(5, ""))

    def _on_paper(self, record: Record) -> bool:
        owner = record.get(330)
        return bool(record.get(67)) or (owner in self._paper_handles and self._handles[owner] == 1)

    def attachment(self, record: Record, *keys: str) -> Record | None:
        """Follow the keys through the record's nested dictionaries, and return the object found."""
        found = self._objects.get(record.get(360, ""))
        for key in keys:
            tags = found.tags if found else []
            entries = pairwise(tags)
            handle = next((link.value for name, link in entries if name.value == key), "")
            found = self._objects.get(handle)
        return found


def _add(record: Record, records: list[Record]) -> None:
    if record.kind == "VERTEX" and records and records[-1].kind == "POLYLINE":
        records[-1].vertices.append(record)
    elif record.kind not in ("SEQEND", "ATTRIB"):
        records.append(record)


def _records(data: bytes) -> Iterator[Record]:
    complaints: list[tuple[int, str]] = []
    record = None
    for tag in _tags(data, complaints):
        if tag.code == 0:
            check_cancelled()
            if record is not None:
                yield record
            record = Record(tag.value.strip().upper())
            if record.kind == "EOF":
                return
        elif record is not None:
            record.tags.append(tag)
            while complaints:
                record.has_bad_number |= (
                    complaints.pop()[0] == AuditError.INVALID_FLOATING_POINT_VALUE
                )
    raise ValueError("no EOF")


def _tags(data: bytes, complaints: list[tuple[int, str]]) -> Iterable[Any]:
    if data.startswith(b"AutoCAD Binary DXF"):
        return tag_compiler(iter(binary_tags_loader(data)))
    # A file older than 2007 names its own code page; it is left as it is if it can be.
    if not data.lstrip()[:1].isdigit() or b"\0" in data[:99]:
        data = decode(data).encode()
    lines = data.strip(b" \t\r\n\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = re.sub(rb"\nEOF[ \t]*$", b"\nEOF", lines)
    return recover.safe_tag_loader(io.BytesIO(lines), _with_plain_numbers, complaints)


def _with_plain_numbers(stream: BinaryIO) -> Iterator[Any]:
    """Yield the tags with numbers corrected: some programs write 1,5 for 1.5, or 1.0e+01 for 10."""
    for code, text in recover.bytes_loader(stream):
        if 10 <= code < 60 or 210 <= code < 240:
            text = text.replace(b",", b".")
        elif 60 <= code < 100 and not text.strip().isdigit():
            with suppress(ValueError, OverflowError):
                text = b"%d" % float(text.replace(b",", b"."))
        yield DXFTag(code, text)
