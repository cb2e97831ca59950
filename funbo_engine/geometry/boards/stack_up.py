"""The heights and materials of a board's layers, with typical values for what its file lacks."""

import math
from dataclasses import dataclass, field

from funbo_engine.geometry.boards.board import DielectricLayer
from funbo_engine.geometry.boards.limits import damaged_board_error
from funbo_engine.geometry.materials import DIELECTRICS, dielectric_named

MILLIMETRE = 1e-3
_TYPICAL_THICKNESS = 1.6
_TYPICAL_COPPER = 0.035
_THICKEST = 100.0
_FR4 = DIELECTRICS["fr-4"]


@dataclass(frozen=True)
class StatedLayer:
    """A layer as a file lists it, in millimetres. What the file does not state is None."""

    is_copper: bool
    name: str = ""
    thickness: float | None = None
    permittivity: float | None = None
    loss_tangent: float | None = None
    material: str = ""


@dataclass(frozen=True)
class StackUp:
    """The layers of a board from the top down, with lengths in metres."""

    thickness: float
    copper_heights: list[float]
    copper_thicknesses: list[float]
    dielectrics: list[DielectricLayer]
    notes: list[str] = field(default_factory=list)


def stack_up(count: int, stated: list[StatedLayer], thickness: float | None) -> StackUp:
    """Build the stack-up of ``count`` copper layers. ``thickness`` is in millimetres, if known."""
    for value in (thickness, *(layer.thickness for layer in stated)):
        if value is not None and not 0 <= value <= _THICKEST:
            raise damaged_board_error(f"it gives the board or a layer a thickness of {value:g} mm")
    coppers = [layer.thickness or _TYPICAL_COPPER for layer in stated if layer.is_copper]
    gaps: list[list[StatedLayer]] = []
    for layer in stated:
        if layer.is_copper:
            gaps.append([])
        elif gaps and layer.thickness:
            gaps[-1].append(layer)
    gaps = gaps[: max(count - 1, 1)]
    if len(coppers) != count or not all(gaps):
        return _typical(count, thickness, bool(stated))
    # An inner sheet lies in the middle of its copper, and the dielectrics beside it reach to there.
    halves = [0.0, *(copper / 2 for copper in coppers[1:-1]), 0.0]
    heights, dielectrics, z = [0.0], [], 0.0
    for number, gap in reversed(list(enumerate(gaps))):
        for place, layer in reversed(list(enumerate(gap))):
            extra = halves[number] * (place == 0) + halves[number + 1] * (place == len(gap) - 1)
            bottom, z = z, z + ((layer.thickness or 0.0) + extra) * MILLIMETRE
            dielectrics.append(_dielectric(layer, bottom, z))
        heights.append(z)
    outer = (coppers[0] + coppers[-1] * (count > 1)) * MILLIMETRE
    return StackUp(
        thickness * MILLIMETRE if thickness else z + outer,
        heights[::-1][:count],
        [copper * MILLIMETRE for copper in coppers],
        dielectrics[::-1],
        _material_notes(dielectrics[::-1]),
    )


def _dielectric(layer: StatedLayer, bottom: float, top: float) -> DielectricLayer:
    typical = dielectric_named(layer.material) or _FR4
    # Some programs write a permittivity of 0 where none was entered.
    permittivity = layer.permittivity or typical.permittivity
    loss = typical.loss_tangent if layer.loss_tangent is None else layer.loss_tangent
    if not (1 <= permittivity < math.inf and 0 <= loss < math.inf):
        raise damaged_board_error(
            f"it gives the layer {layer.name!r} a permittivity of {permittivity:g} and a loss "
            f"tangent of {loss:g}"
        )
    assumed = not layer.permittivity or layer.loss_tangent is None
    thickness = (layer.thickness or 0.0) * MILLIMETRE
    return DielectricLayer(layer.name, bottom, top, thickness, permittivity, loss, assumed)


def _material_notes(dielectrics: list[DielectricLayer]) -> list[str]:
    assumed: dict[tuple[float, float], list[str]] = {}
    for layer in dielectrics:
        if layer.assumed:
            assumed.setdefault((layer.permittivity, layer.loss_tangent), []).append(layer.name)
    notes = [
        f"The stack-up lacks the permittivity or the loss tangent of {', '.join(names)}. "
        f"FunBo assumes a permittivity of {permittivity:g} and a loss tangent of {loss:g}"
        + (
            ", as for FR-4."
            if (permittivity, loss) == (_FR4.permittivity, _FR4.loss_tangent)
            else "."
        )
        for (permittivity, loss), names in assumed.items()
    ]
    if lossless := [layer.name for layer in dielectrics if layer.loss_tangent == 0]:
        notes.append(
            f"The stack-up gives {', '.join(lossless)} a loss tangent of 0, which no laminate has. "
            "Check that a value was entered."
        )
    return notes


def _typical(count: int, thickness: float | None, is_incomplete: bool) -> StackUp:
    total, gaps = (thickness or _TYPICAL_THICKNESS) * MILLIMETRE, max(count - 1, 1)
    heights = [total * (gaps - number) / gaps for number in range(gaps + 1)]
    dielectrics = [
        DielectricLayer(
            f"dielectric {number + 1}",
            heights[number + 1],
            heights[number],
            total / gaps,
            _FR4.permittivity,
            _FR4.loss_tangent,
            assumed=True,
        )
        for number in range(gaps)
    ]
    source = " (the thickness in the file)" if thickness else ""
    note = (
        f"The board has {'an incomplete' if is_incomplete else 'no'} stack-up. FunBo assumes FR-4 "
        f"of {total / MILLIMETRE:g} mm{source}, with a "
        f"permittivity of {_FR4.permittivity:g}, a loss tangent of {_FR4.loss_tangent:g} and "
        f"{_TYPICAL_COPPER * 1000:g} µm of copper{' on evenly spaced layers' if count > 2 else ''}."
    )
    coppers = [_TYPICAL_COPPER * MILLIMETRE] * count
    return StackUp(total, heights[:count], coppers, dielectrics, [note])
