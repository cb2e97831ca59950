"""What a study is made of, in words for a reader who has not set it up."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.assumptions import material_name
from funbo_engine.study.postprocess.number_text import sentence_case
from funbo_engine.study.result import Result
from funbo_engine.units import LENGTH_UNITS

FREE, FIXED = "Free to design", "Fixed"


class Part(NamedTuple):
    name: str
    role: str
    size: str
    material: str


def overall_size(result: Result) -> str:
    """The size of the box around everything along x, y and z. It is empty without a mesh."""
    structure = result.structure
    return "" if structure is None else _box_size(structure.surface.corners, result.study.unit)


def parts(result: Result) -> list[Part]:
    """One part for each region, and one for the substrate of each board."""
    study, structure = result.study, result.structure
    return [
        Part(
            " ".join(region.name.split()) or f"Region {index + 1}",
            _role(study, structure, index),
            _size(region, _corners(structure, index), study.unit),
            sentence_case(material_name(region)),
        )
        for index, region in enumerate(study.parts)
    ]


def _role(study: Study, structure: Structure | None, index: int) -> str:
    if not study.problem.declaration.needs_control:
        return "As drawn"
    if structure is not None and len(
        own := structure.controllable[structure.region_index == index]
    ):
        return FREE if own.all() else "Partly free" if own.any() else FIXED
    return FREE if study.parts[index].role == "controllable" else FIXED


def _corners(structure: Structure | None, index: int) -> Reals:
    if structure is None:
        return np.empty((0, 3, 3))
    found = [structure.mesh.corners[structure.region_index == index]]
    if (solids := structure.solids) is not None:
        own = (n for n, body in enumerate(solids.bodies) if body.region == index)
        found += [solids.boundary(number).corners for number in own]
    return np.concatenate(found)


def _size(region: Region, corners: Reals, unit: str) -> str:
    """The lengths that the study gives, or else those of the box around the region's mesh."""
    values, title = region.options.by_name(), SHAPES[region.shape].title
    if values.get("size") is not None:
        return f"{title}, {_lengths([*values['size'], region.height], unit)}"
    if values.get("radius") is not None:
        height = f", height {_lengths([region.height], unit)}" if region.height else ""
        return f"{title}, radius {_lengths([values['radius']], unit)}{height}"
    return f"{title}, within {_box_size(corners, unit)}" if len(corners) else title


def _box_size(corners: Reals, unit: str) -> str:
    extent = np.ptp(corners, axis=(0, 1))
    return _lengths([float(f"{side:.4g}") for side in extent if side > 1e-9 * extent.max()], unit)


def _lengths(metres: list[float], unit: str) -> str:
    return " × ".join(f"{side / LENGTH_UNITS[unit]:.5g}" for side in metres if side) + f" {unit}"
