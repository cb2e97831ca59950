"""What is followed from mesh to mesh for each kind of answer, and the currents that guide that."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.operators.discretization import wavenumber
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.operators.solids.materials import impedivity
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.problems import KINDS
from funbo_engine.problems.bounds.pareto import ParetoOptions
from funbo_engine.problems.kind import FrontPoint
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.study.drivers.adaptive.indicator import Cells, Indicator, Sensitivity
from funbo_engine.study.drivers.adaptive.smooth_optimum import missing_loss
from funbo_engine.study.drivers.adaptive.solids import indicator_with_solids
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.metric_values import quantity_of
from funbo_engine.study.result import Point

_MODES_FOLLOWED = 3
_FAINT_DIRECTIVITY = 1e-3
"""In a null the directivity tends to zero, so its error counts against this value."""


class Guide(NamedTuple):
    current: Complexes
    weights: ErrorWeights


class Followed(NamedTuple):
    value: float
    scale: float
    """The value to which the tolerance is relative."""
    guide: Guide


def followed(study: Study, point: Point) -> dict[str, Followed]:
    """The followed values by metric, with the main one first.

    A point without an answer has none.
    """
    if point.front:
        return _of_front(study, point)
    if point.current is None or point.error_weights is None:
        return {}
    guide = Guide(point.current, point.error_weights)
    if KINDS[study.problem.kind].simulates:
        return _of_simulation(point, guide)
    if (quantity := quantity_of(study)) is not None and point.bound is not None:
        main = {quantity.metric: Followed(point.bound, abs(point.bound), guide)}
        # Where an efficiency is out of reach, the margin is zero and the verdict rests on the loss.
        least = point.metrics.get("least_dissipation")
        return (
            main if least is None else main | {"least_dissipation": Followed(least, least, guide)}
        )
    found = {}
    for number, mode in enumerate(point.modes[:_MODES_FOLLOWED], start=1):
        # Near resonance an eigenvalue passes through zero, so its error counts against 1.
        scale = max(abs(mode.eigenvalue), 1.0)
        weight = 1 / (2 * scale)  # A mode radiates 1 W.
        guide = Guide(mode.current, ErrorWeights(weight, weight, 0.0))
        found[f"eigenvalue_{number}"] = Followed(mode.eigenvalue, scale, guide)
    return found


def indicator_of(study: Study, hz: float, cells: Cells, basis: Basis, guide: Guide) -> Indicator:
    """The relative errors that the mesh of ``cells`` causes in the answer that ``guide`` gives."""
    shape, k, weights = cells.shape, wavenumber(hz), guide.weights
    impedance = np.array([region.impedance_at(hz) for region in study.parts])[shape.patch_region]
    inductive, capacitive = np.maximum(impedance.imag, 0), np.maximum(-impedance.imag, 0)
    ones, zeros = np.ones(len(impedance)), np.zeros(len(impedance))
    electric = np.array([VACUUM_IMPEDANCE / k * ones, zeros, capacitive])
    magnetic = np.array([zeros, VACUUM_IMPEDANCE * k * ones, inductive])
    loss = np.array([zeros, zeros, impedance.real])

    # A current that ends on a fine charge has twice that charge's static energy as its norm.
    bodies = [own.body for own in basis.bodies] if isinstance(basis, SolidBasis) else []
    values = np.array([study.parts[body.region].relative_permittivity for body in bodies])
    norms = 2 * np.array([impedivity(value, k) for value in values])
    is_fixed = np.array([not body.controllable for body in bodies])

    def of(current: Complexes, terms: Reals, of_bodies: Reals) -> Indicator:
        if isinstance(basis, SolidBasis):
            return indicator_with_solids(cells, basis, current, terms, of_bodies, values - 1)
        return cells.indicator((basis.incidence @ current).reshape(-1, 3), Sensitivity(*terms))

    terms = weights.electric * electric + weights.magnetic * magnetic + weights.loss * loss
    of_bodies = weights.electric * np.abs(norms.imag) + weights.loss * np.abs(norms.real)
    found = of(guide.current, terms, of_bodies)
    is_free_metal = not bodies and shape.patch_controllable.all()
    if is_free_metal and not (weights.electric or weights.magnetic):
        resistance = impedance.real[cells.layered.patch]
        if (lost := missing_loss(basis, guide.current, resistance, k)) is not None:
            return cells.with_known_errors(found, weights.loss * lost)
    if weights.adjoint is not None:
        for terms, of_bodies in (
            (electric, np.abs(norms) * is_fixed),
            (magnetic + loss, 0 * is_fixed),
        ):
            terms = terms * ~shape.patch_controllable
            found = found.plus_product(
                *(of(each, terms, of_bodies) for each in (guide.current, weights.adjoint))
            )
    return found


def _of_simulation(point: Point, guide: Guide) -> dict[str, Followed]:
    metrics = point.metrics
    if "resistance" not in metrics:
        keys = ("extinct_power", "absorbed_power", "scattered_power")
        found = {key: Followed(metrics[key], metrics["extinct_power"], guide) for key in keys}
        # Near a null, the error of an echo counts against the mean over all directions.
        return found | {
            key: Followed(
                metrics[key], max(metrics[key], metrics["extinction_cross_section"]), guide
            )
            for key in ("radar_cross_section", "bistatic_cross_section")
            if key in metrics
        }
    # Within the tolerance of this, a resonance is placed to about half the tolerance in frequency.
    loaded_q = metrics.get("q", 1.0) * metrics.get("efficiency", 1.0)
    size = abs(complex(metrics["resistance"], metrics["reactance"]))
    scales = dict.fromkeys(("resistance", "reactance"), max(size, loaded_q * metrics["resistance"]))
    scales["directivity"] = max(metrics.get("directivity", 0.0), _FAINT_DIRECTIVITY)
    return {
        key: Followed(metrics[key], scales.get(key, metrics[key]), guide)
        for key in ("q", "resistance", "reactance", "efficiency", "directivity")
        if key in metrics
    }


def _of_front(study: Study, point: Point) -> dict[str, Followed]:
    """The front's ends: the lowest value of each cost, and those at the highest directivity."""
    options, found = study.problem.options, {}
    ends = {"": point.front}
    assert isinstance(options, ParetoOptions)
    if options.max_directivity is not None:
        top = max(member.metrics["directivity"] for member in point.front) * (1 - 1e-4)
        ends["_at_max_directivity"] = tuple(
            m for m in point.front if m.metrics["directivity"] >= top
        )
    for suffix, members in ends.items():
        for key in (key for key in options.objectives if key != "directivity"):
            best = min(members, key=lambda member: member.metrics[key])
            guide = Guide(best.current, _weights_at_an_end(best, key))
            found[key + suffix] = Followed(best.metrics[key], best.metrics[key], guide)
    return found


def _weights_at_an_end(member: FrontPoint, key: str) -> ErrorWeights:
    """The error weights for the point of a front that is lowest in ``key``."""
    metrics, named = member.metrics, {} if member.proof is None else member.proof.multipliers
    per_energy = 1 / (2 * metrics["radiated_power"] * metrics.get("q", 1.0))
    if key == "dissipation":
        weight = per_energy if "resonance" in named else 0.0
        return ErrorWeights(weight, weight, 1 / (2 * metrics["lost_power"]))
    both, difference = named.get("stored energy", 0.0) / 2, named.get("resonance", 0.0)
    electric = abs(named.get("electric energy", both - difference))
    magnetic = abs(named.get("magnetic energy", both + difference))
    share = electric / (electric + magnetic) if electric + magnetic else 0.5
    return ErrorWeights(share * per_energy, (1 - share) * per_energy, 0.0)
