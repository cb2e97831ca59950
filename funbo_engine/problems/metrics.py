"""The metrics of a current, evaluated with the full operators."""

from collections.abc import Mapping

import numpy as np

from funbo_engine.arrays import Array, Complexes
from funbo_engine.linalg import multiply
from funbo_engine.problems.context import ProblemContext
from funbo_engine.qcqp import Form

_ROUNDING = 1e-12
"""A loss in the solids below this share of the total loss is only a rounding error."""

POWERS = {
    "absorption": "absorbed_power",
    "scattering": "scattered_power",
    "extinction": "extinct_power",
}
_OF_THE_STORED_POWER = 1e-6
"""A reactive power below this share of the stored power is zero within the solver's tolerance."""
_NULL = 1e-12
"""A lower directivity counts as zero. Its field is a millionth, which is the solver's tolerance."""
_OF_THE_LARGEST_POWER = 1e-12
_OF_THE_RESISTANCE = 1e-9


def radiating_one_watt(context: ProblemContext, current: Complexes) -> Complexes:
    radiated = Form(context.radiation)(current) / 2
    return current / np.sqrt(radiated) if radiated > 0 else current


def antenna_metrics(
    context: ProblemContext, current: Complexes, directive_rows: Array | None = None
) -> dict[str, float]:
    """Q, δ and efficiency, and with ``ProblemContext.directive_rows`` also directivity and gain."""
    radiated, lost = Form(context.radiation)(current), Form(context.loss)(current)
    if radiated <= 0:
        return {}
    reactive = Form(context.reactance)(current)
    metrics = {}
    # Stored energy can come out negative on a large shape, and there is no Q then.
    if context.operators.stored is not None and (stored := Form(context.stored)(current)) > 0:
        metrics["q"] = (stored + abs(reactive)) / (2 * radiated)
        if context.operators.ka is not None:
            metrics["q_normalized"] = context.operators.ka**3 * metrics["q"]
    metrics |= {"dissipation": lost / radiated, "efficiency": radiated / (radiated + lost)}
    if directive_rows is not None:
        metrics["directivity"] = float(np.linalg.norm(directive_rows @ current)) ** 2 / radiated
        metrics["gain"] = metrics["directivity"] * metrics["efficiency"]
        if "q" in metrics:
            metrics["gain_over_q"] = metrics["directivity"] / metrics["q"]
    return metrics | {
        "radiated_power": radiated / 2,
        "lost_power": lost / 2,
        **_by_material(context, current, "lost_power", lost / 2),
        "reactive_power": reactive / 2,
    }


def _by_material(
    context: ProblemContext, current: Complexes, key: str, power: float
) -> dict[str, float]:
    """The shares of a lost ``power`` in metal and in dielectric, if there are solids."""
    if (matrix := context.operators.metal_loss) is None:
        return {}
    in_metal = float(np.vdot(current, multiply(matrix, current)).real) / 2
    in_solids = power - in_metal if power - in_metal > _ROUNDING * power else 0.0
    return {f"{key}_metal": in_metal, f"{key}_dielectric": in_solids}


def power_form(context: ProblemContext, process: str, sign: float = 1.0) -> Form:
    """The cycle-mean power in W of absorption, scattering or extinction, times ``sign``."""
    if process == "extinction":
        return context.excited_form(None, sign / 2, process)
    matrix = context.loss if process == "absorption" else context.radiation
    return Form(sign / 2 * matrix, name=process)


def scattering_metrics(context: ProblemContext, current: Complexes) -> dict[str, float]:
    """The three powers, their cross-sections, and those cross-sections over the shadow area."""
    powers = {process: power_form(context, process)(current) for process in POWERS}
    metrics = {POWERS[process]: power for process, power in powers.items()}
    metrics |= _by_material(context, current, "absorbed_power", powers["absorption"])
    if context.wave is not None:
        sections = {process: power / context.wave.flux for process, power in powers.items()}
        metrics |= {f"{process}_cross_section": area for process, area in sections.items()}
        if shadow := context.shadow_area:
            metrics |= {f"{p}_normalized": area / shadow for p, area in sections.items()}
            metrics["shadow_area"] = shadow
    return metrics


def without_rounding(metrics: Mapping[str, float]) -> dict[str, float]:
    """Set to zero the metrics that are only rounding, for display.

    Data files keep the raw values.
    """
    zeros: list[str] = []
    stored = metrics.get("radiated_power", 0.0) * metrics.get("q", 1.0)
    if abs(metrics.get("reactive_power", 0.0)) < _OF_THE_STORED_POWER * stored:
        zeros.append("reactive_power")
    if abs(metrics.get("reactance", 0.0)) < _OF_THE_RESISTANCE * metrics.get("resistance", 0.0):
        zeros.append("reactance")
    if metrics.get("directivity", 1.0) < _NULL:
        zeros += ["directivity", "gain", "gain_over_q"]
    largest = max(abs(metrics.get(power, 0.0)) for power in POWERS.values())
    for process, power in POWERS.items():
        if abs(metrics.get(power, 0.0)) < _OF_THE_LARGEST_POWER * largest:
            zeros += [power, f"{process}_cross_section", f"{process}_normalized"]
    # Adding zero turns −0 into 0.
    return {key: 0.0 if key in zeros else value + 0.0 for key, value in metrics.items()}
