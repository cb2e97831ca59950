"""What a Gerber job file says of the layers and the stack-up."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

from funbo_engine.geometry.boards.gerber.syntax import INCH
from funbo_engine.geometry.boards.limits import damaged_board_error
from funbo_engine.geometry.boards.stack_up import StatedLayer
from funbo_engine.parsing import expect


@dataclass(frozen=True)
class Job:
    layer_count: int | None = None
    thickness: float | None = None
    """The thickness of the board, in millimetres."""
    stack: list[StatedLayer] = field(default_factory=list)
    functions: dict[str, list[str]] = field(default_factory=dict)
    """The fields of each file's function, by the file's name without its folder."""


def read_job(text: str) -> Job:
    if re.match(r"\s*(%|G04)", text):
        return _draft_format(text)
    try:
        content = expect(json.loads(text), dict)
        # Eagle and Fusion follow a draft of the format, which had another name for this table.
        specs = expect(content.get("GeneralSpecs") or content.get("Overall") or {}, dict)
        count = _number(specs, "LayerNumber")
        return Job(
            int(count) if count else None,
            _number(specs, "BoardThickness"),
            [
                StatedLayer(
                    kind == "copper",
                    str(layer.get("Name", f"layer {number}")),
                    _number(layer, "Thickness"),
                    _number(layer, "DielectricConstant"),
                    _number(layer, "LossTangent"),
                    str(layer.get("Material", "")),
                )
                for number, layer in enumerate(_tables(content, "MaterialStackup"), 1)
                if (kind := expect(layer.get("Type"), str).strip().lower())
                in ("copper", "dielectric")
            ],
            {
                re.split(r"[/\\]", expect(file.get("Path"), str))[-1]: expect(
                    file.get("FileFunction", ""), str
                ).split(",")
                for file in _tables(content, "FilesAttributes")
            },
        )
    except json.JSONDecodeError as error:
        raise damaged_board_error(f"it is not valid JSON in line {error.lineno}") from None
    except (ValueError, OverflowError, RecursionError):
        raise damaged_board_error("it does not have the entries of a Gerber job file") from None


def _tables(content: dict[str, Any], key: str) -> list[dict[str, Any]]:
    return [expect(table, dict) for table in expect(content.get(key) or [], list)]


def _number(table: dict[str, Any], key: str) -> float | None:
    """Read a number from a table. KiCad writes some numbers as text."""
    if table.get(key) in (None, ""):
        return None
    if not math.isfinite(value := float(str(table[key]).replace(",", "."))):
        raise ValueError
    return value


def _draft_format(text: str) -> Job:
    """Read an early job file, which is written as Gerber attributes and not as JSON."""
    count = re.search(r"B[._]LayerNum,(\d{1,3})", text)
    thickness = re.search(r"B[._](?:Overall)?Thickness,(\d+\.?\d*)", text)
    unit = INCH if "%MOIN" in text else 1.0
    return Job(int(count[1]) if count else None, float(thickness[1]) * unit if thickness else None)
