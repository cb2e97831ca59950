"""A set of Gerber files, with its drill files and its job file, as a board."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from funbo_engine.errors import Code, InputError, error_in_file
from funbo_engine.geometry.boards.board import Board, Footprint, Pad, Point, copper_names
from funbo_engine.geometry.boards.draft import Draft
from funbo_engine.geometry.boards.file_sets import FileSet
from funbo_engine.geometry.boards.gerber.drills import Drills, stated_span
from funbo_engine.geometry.boards.gerber.image import Graphic, Image, painted_area, read_image
from funbo_engine.geometry.boards.gerber.job import Job, read_job
from funbo_engine.geometry.boards.gerber.roles import (
    Kind,
    Role,
    base_name,
    copper_files,
    is_gerber,
    roles_of,
)
from funbo_engine.geometry.boards.limits import Budget, damaged_board_error
from funbo_engine.geometry.boards.outline import board_outline
from funbo_engine.geometry.boards.stack_up import stack_up

_ON_THE_EDGE = 0.02
_WIDEST_OUTLINE = 0.5
"""A wider line along the board's edge is taken for copper."""


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error_in_file(name, error) from None


def read_gerber(files: FileSet) -> Board:
    job, heads, budget = _job(files), {name: files.head(name) for name in files.names}, Budget()
    roles = roles_of(heads, job)
    if not roles:
        raise InputError(
            "there is no KiCad board and no Gerber file in it. Choose a .kicad_pcb file, or a zip "
            "or a folder with the board's Gerber and drill files.",
            code=Code.MISSING_LAYER,
        )
    drill_files = [name for name, role in roles.items() if role.kind is Kind.EXCELLON]
    drill_files += [name for name, role in roles.items() if role.kind is Kind.DRILL]
    spans = [stated_span(heads[name]) for name in drill_files if "EAGLE" not in heads[name]]
    names, notes = copper_files(roles, job, max((span[1] for span in spans if span), default=0))
    labels = dict(zip(copper_names(len(names)), map(base_name, names), strict=True))
    draft = Draft("gerber", labels, notes=notes)
    images = [_image(files, name, budget) for name in names]
    negatives = [
        roles[n].is_negative or image.is_negative for n, image in zip(names, images, strict=True)
    ]
    copper = [painted_area(image.graphics) for image in images]
    positive = [
        area for area, is_negative in zip(copper, negatives, strict=True) if not is_negative
    ]
    outline = _outline(files, roles, positive, budget, draft.notes)
    for place, image in enumerate(images):
        if negatives[place]:
            copper[place] = outline - copper[place]
        elif len(kept := _without_outline(image.graphics, outline)) < len(image.graphics):
            copper[place] = painted_area(kept)
            draft.notes.append(
                f"The board's outline is drawn in {base_name(names[place])} too. It was not taken "
                "for copper."
            )
    flashes = [graphic for image in images for graphic in image.graphics if graphic.is_flash]
    layer_pairs = "\n".join(files.text(name) for name in files.with_suffix(".ldp"))
    drills = Drills(draft, outline, copper, flashes, layer_pairs, budget)
    for name in drill_files:
        with _reading(name):
            drills.add(name, files.text(name))
    # Altium writes a binary twin of each drill file, and Eagle a list of its tools.
    stems = {name.rpartition(".")[0].casefold() for name in drill_files}
    for name in files.with_suffix(".drl") + files.with_suffix(".xln"):
        if drill_files and name.rpartition(".")[0].casefold() not in stems:
            draft.notes.append(f"{base_name(name)} is not an Excellon file, so it was left out.")
    if not drill_files:
        draft.notes.append(
            "There is no drill file that FunBo can read, so the board has no vias. If it should, "
            "add its Excellon drill files."
        )
    draft.footprints += _footprints(dict(zip(labels, images, strict=True)))
    return draft.finished(outline, copper, stack_up(len(names), job.stack, job.thickness))


def _job(files: FileSet) -> Job:
    if not (names := files.with_suffix(".gbrjob")):
        return Job()
    if len(names) > 1:
        raise InputError(
            f"there are several job files, such as {names[0]} and {names[1]}. Keep the files of "
            "one board only."
        )
    with _reading(names[0]):
        return read_job(files.text(names[0]))


def _image(files: FileSet, name: str, budget: Budget) -> Image:
    with _reading(name):
        if not is_gerber(text := files.text(name)):
            raise damaged_board_error(
                "it lacks the number format with which a Gerber (RS-274X) file starts"
            )
        return read_image(text, budget)


def _describe(point: Point) -> str:
    return f"({point[0]:z.3f}, {point[1]:z.3f}) mm"


def _outline(
    files: FileSet,
    roles: Mapping[str, Role],
    copper: Sequence[Any],
    budget: Budget,
    notes: list[str],
) -> Any:
    """Read the outline. If several files may hold it, take the closest fit around the copper."""
    certain = [name for name, role in roles.items() if role.kind is Kind.OUTLINE]
    names = certain or [name for name, role in roles.items() if role.kind is Kind.MECHANICAL]
    found, errors = [], []
    for name in names:
        graphics = _image(files, name, budget).graphics
        if not (lines := [graphic.line for graphic in graphics if not graphic.is_flash]):
            continue
        try:
            outline, remarks = board_outline(lines, copper, _describe, only_cuts=bool(certain))
        except InputError as error:
            errors.append(error_in_file(name, error))
            continue
        is_plain = len(names) == 1 and certain
        held = 0.0 if is_plain else shapely.area(shapely.intersection(copper, outline)).sum()
        if certain or held >= 0.5 * shapely.area(copper).sum():
            found.append((held, outline, name, remarks))
    if not found:
        raise (
            errors[0]
            if errors
            else InputError(
                "the board's outline is missing. Export the outline as a Gerber file of its own, "
                'with "outline" in its name.',
                code=Code.MISSING_LAYER,
            )
        )
    most = max(held for held, *_ in found)
    fitting = (entry for entry in found if entry[0] >= 0.98 * most)
    _, outline, name, remarks = min(fitting, key=lambda entry: entry[1].area)
    if len(names) > 1 or not certain:
        notes.append(f"The outline was taken from {base_name(name)}.")
    notes += remarks
    return outline


def _without_outline(graphics: Sequence[Graphic], outline: Any) -> list[Graphic]:
    """Remove the outline from a layer's graphics.

    Many programs draw the outline on every layer, where it would be a wire around the board.
    """
    edge = outline.boundary.buffer(_ON_THE_EDGE)
    shapely.prepare(edge)
    return [
        graphic
        for graphic in graphics
        if graphic.is_flash
        or not graphic.is_dark
        or not 0 < (graphic.diameter or 0) <= _WIDEST_OUTLINE
        or not edge.covers(shapely.linestrings(graphic.line))
    ]


def _footprints(images: Mapping[str, Image]) -> Iterator[Footprint]:
    """Build the footprints from the attributes that name each pad's component and pin."""
    pads: dict[str, dict[object, Pad]] = {}
    shapes: dict[str, list[Any]] = {}
    sides: dict[str, str] = {}
    for layer, image in images.items():
        for graphic in image.graphics:
            pin = graphic.attributes.get(".P", ())
            owner = pin or graphic.attributes.get(".C")
            if not owner or not graphic.is_dark or graphic.shape.is_empty:
                continue
            reference = owner[0]
            shapes.setdefault(reference, []).append(graphic.shape)
            sides.setdefault(reference, layer)
            own = pads.setdefault(reference, {})
            if len(pin) > 1:
                x, y = (graphic.line.min(axis=0) + graphic.line.max(axis=0)) / 2
                net = "".join(graphic.attributes.get(".N", ())[:1])
                pad = own.get((pin[1], x, y), Pad(pin[1], (x, y), graphic.shape, (), net))
                own[pin[1], x, y] = replace(pad, layers=tuple(dict.fromkeys((*pad.layers, layer))))
    for reference, parts in shapes.items():
        copper, own_pads = shapely.union_all(parts), tuple(pads[reference].values())
        x, y = np.reshape(copper.bounds, (2, 2)).mean(axis=0)
        on_one_side = [pad.layers[0] for pad in own_pads if len(pad.layers) == 1]
        yield Footprint(reference, (x, y), own_pads, copper, [*on_one_side, sides[reference]][0])
