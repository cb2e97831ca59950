"""What ``funbo-cli board`` says about a board's file."""

from collections.abc import Iterator
from typing import Any

import shapely

from funbo_engine.geometry.boards.board import Board, KeepOut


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
