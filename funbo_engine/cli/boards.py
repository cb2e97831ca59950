"""``funbo-cli board``: read a circuit board and report what it has."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely

from funbo_engine.geometry.board_model.layer_choice import antenna_layers, layer_under
from funbo_engine.geometry.board_model.loading import survey_of
from funbo_engine.geometry.board_model.notes import listed, size_text
from funbo_engine.geometry.board_model.simplifying import Survey
from funbo_engine.geometry.boards.board import Board, KeepOut


def report_board(path: Path, as_json: bool) -> int:
    """Read and print, and return the exit status."""

    survey = survey_of(path)
    if as_json:
        facts = board_facts(survey.board) | {"candidates": candidate_facts(survey)}
        print(json.dumps(facts, allow_nan=False))
    else:
        rows = (*board_rows(survey.board), *candidate_rows(survey))
        print("\n".join(f"{label:<15}{text}" for label, text in rows))
    return 0


def candidate_facts(survey: Survey) -> list[dict[str, Any]]:
    """Describe each candidate in SI units, for JSON. A region's ``area`` takes its ``number``."""
    found = []
    for number, candidate in enumerate(survey.candidates, start=1):
        area = candidate.area
        layers = antenna_layers(survey.board, survey.antenna_in(area), None)
        found.append(
            {
                "number": number,
                "source": candidate.source,
                "title": candidate.title,
                "size": list(candidate.size),
                "bounds": list(area.bounds),
                "area": area.area,
                "corners": shapely.get_coordinates(area.exterior)[:-1].tolist(),
                "layers": list(layers),
                "ground_under": layer_under(survey.board, area, layers, None, is_candidate=True),
            }
        )
    return found


def candidate_rows(survey: Survey) -> Iterator[tuple[str, str]]:
    """The labels and the texts of a table for people, in millimetres."""
    if not survey.candidates:
        yield "antenna area", "none was found. Give the area of a board region as a rectangle."
    for candidate, facts in zip(survey.candidates, candidate_facts(survey), strict=True):
        left, bottom = (1e3 * side for side in candidate.area.bounds[:2])
        under = f", over the ground of {facts['ground_under']}" if facts["ground_under"] else ""
        yield (
            f"candidate {facts['number']}",
            f"{candidate.title}: {size_text(candidate.area)}, with its lower left corner at "
            f"({left:z.3f}, {bottom:z.3f}) mm, on {listed(facts['layers'])}{under}",
        )


def board_facts(board: Board) -> dict[str, Any]:
    """Describe a board in SI units, for JSON. Bounds are the least x and y, then the greatest."""
    return {
        "format": board.format,
        "size": list(board.size),
        "bounds": list(board.outline.bounds),
        "area": board.area,
        "cut_outs": _cut_outs(board),
        "thickness": board.thickness,
        "copper_layers": len(board.layers),
        "layers": [
            {
                "name": layer.name,
                "label": layer.label,
                "height": layer.height,
                "thickness": layer.thickness,
                "copper_area": layer.copper.area,
            }
            for layer in board.layers
        ],
        "dielectrics": [dict(vars(layer)) for layer in board.dielectrics],
        "vias": len(board.vias),
        "unplated_holes": len(board.unplated_holes),
        "footprints": len(board.footprints),
        "keep_outs": [
            {
                "name": keep_out.name,
                "footprint": keep_out.footprint,
                "layers": list(keep_out.layers),
                "forbids": sorted(keep_out.forbids),
                "bounds": list(keep_out.area.bounds),
                "area": keep_out.area.area,
            }
            for keep_out in board.keep_outs
        ],
        "notes": list(board.notes),
    }


def board_rows(board: Board) -> Iterator[tuple[str, str]]:
    """The labels and the texts of a table for people, in millimetres."""
    yield "format", {"kicad": "KiCad", "gerber": "Gerber"}[board.format]
    yield "size", _extent(board.outline)
    cut_outs = f" (cut-outs: {count})" if (count := _cut_outs(board)) else ""
    yield "area", f"{board.area * 1e6:.6g} mm²{cut_outs}"
    yield "thickness", f"{board.thickness * 1e3:.5g} mm"
    yield "copper layers", str(len(board.layers))
    stack = []
    for layer in board.layers:
        label = f" ({layer.label})" if layer.label not in ("", layer.name) else ""
        share = layer.copper.area / board.area
        text = f"{layer.thickness * 1e6:.3g} µm, covers {share:.0%} of the board{label}"
        stack.append((layer.height, layer.name, text))
    for each in board.dielectrics:
        text = (
            f"{each.thickness * 1e3:.4g} mm, permittivity {each.permittivity:g}, loss tangent "
            f"{each.loss_tangent:g}{' (assumed)' if each.assumed else ''}"
        )
        stack.append(((each.top + each.bottom) / 2, "dielectric", text))
    yield from ((f"  {name}", text) for _, name, text in sorted(stack, reverse=True))
    yield "holes", f"{len(board.vias):,} plated, {len(board.unplated_holes):,} unplated"
    yield from (("keep-out", _keep_out(keep_out)) for keep_out in board.keep_outs)
    yield from (("note", note) for note in board.notes)


def _cut_outs(board: Board) -> int:
    return int(shapely.get_num_interior_rings(shapely.get_parts(board.outline)).sum())


def _extent(shape: Any) -> str:
    left, bottom, right, top = (value * 1e3 for value in shape.bounds)
    return (
        f"{right - left:.5g} × {top - bottom:.5g} mm, with its lower left corner at "
        f"({left:z.3f}, {bottom:z.3f}) mm"
    )


def _keep_out(keep_out: KeepOut) -> str:
    name = " in ".join(filter(None, (keep_out.name, keep_out.footprint)))
    return f"{name}{': ' * bool(name)}{_extent(keep_out.area)}, on {', '.join(keep_out.layers)}"
