"""What a study asks and what it is made of, in words for a reader who has not set it up."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.geometry.structure import Structure
from funbo_engine.problems import KINDS
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.assumptions import material_name
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.metric_values import limit_estimates, quantity_of
from funbo_engine.study.postprocess.number_text import efficiency_text, scope, shown
from funbo_engine.study.postprocess.summary import headline
from funbo_engine.study.result import Point, Result
from funbo_engine.units import LENGTH_UNITS

FREE, FIXED = "Free to design", "Fixed"
_OF_ANTENNAS = {
    "q": "the lowest Q, and so the widest bandwidth,",
    "dissipation": "the lowest loss, and so the highest efficiency,",
    "gain": "the highest gain",
    "gain_over_q": "the highest product of directivity and bandwidth (D/Q)",
}
_OF_SCATTERERS = {
    "absorbed_power": "absorb",
    "scattered_power": "scatter",
    "extinct_power": "absorb and scatter in all",
}
_TRADED = {"q": "bandwidth (Q)", "dissipation": "loss (δ)", "directivity": "directivity (D)"}


class Part(NamedTuple):
    name: str
    role: str
    size: str
    material: str


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def question(result: Result) -> str:
    """The study's question as one sentence, without its conditions."""
    study, where = result.study, _frequencies(result)
    kind, options, quantity = KINDS[study.problem.kind], study.problem.options, quantity_of(study)
    if bands := getattr(options, "band", ()):
        names = [band.text_in(units_of(result).frequency) for band in bands]
        return f"Can any antenna in this region cover {_listed(names)}?"
    if kind.simulates:
        return f"How does this design perform{where}, as it is drawn?"
    if kind.effort is not None:
        return f"How close can a real shape come to the limit of this region{where}?"
    if options.objectives:
        traded = _listed([_TRADED.get(key, METRICS[key].label) for key in options.objectives])
        return f"What is the best trade-off between {traded} for an antenna in this region{where}?"
    if quantity is None:
        return f"Which natural currents (characteristic modes) does this structure have{where}?"
    if (goal := _OF_ANTENNAS.get(quantity.metric)) is not None:
        return f"What is {goal} that any antenna in this region can have{where}?"
    if (verb := _OF_SCATTERERS.get(quantity.metric)) is not None:
        amount = "least" if quantity.lowest else "most"
        return (
            f"What is the {amount} power that any passive design in this region can {verb}{where}?"
        )
    side = "lowest" if quantity.lowest else "highest"
    return f"What is the {side} value that the study's own objective can have{where}?"


def plain_answer(result: Result, point: Point) -> str:
    """The headline, with a single bound as a sentence that has no symbols."""
    quantity, limits = quantity_of(result.study), limit_estimates(result, point)
    if quantity is None or not limits or point.band is not None or point.layout is not None:
        return headline(result, point)
    key, side = quantity.metric, "least" if quantity.lowest else "most"
    figure = shown(key, limits[key].value, limits[key].error, units_of(result))
    if key == "dissipation":
        words = f"The efficiency is at most {efficiency_text(limits[key])}"
    else:
        name = METRICS[key].label
        words = f"The {name[0].lower()}{name[1:]} is at {side} {figure}"
    is_settled = point.limit is None or point.limit.converged
    return words + scope(point) + ("" if is_settled else " (not converged)")


def _frequencies(result: Result) -> str:
    """The frequencies that were asked for, even if the run was stopped before it had them all."""
    frequency, unit = result.study.frequency, units_of(result).frequency
    column = 0 if frequency.quantity == "hz" else 1
    values = [pair[column] for pair in frequency.points(1.0)]
    if not values:
        return ""
    low, high = (
        f"ka = {value:.4g}" if column else unit.text(value, digits=6)
        for value in (min(values), max(values))
    )
    if len(values) > 1:
        return f" at {len(values)} frequencies from {low} to {high}"
    hz = result.points[0].hz if column and result.points else None
    if hz is None or result.study.vary is not None:
        return f" at {low}"
    return f" at {unit.text(hz, digits=6)} ({low})"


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
    if not KINDS[study.problem.kind].needs_control:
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
