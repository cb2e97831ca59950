"""The time and memory that a run will take, and the refusal of one that cannot fit."""

from typing import NamedTuple

import psutil

from funbo_engine.errors import InputError
from funbo_engine.study.model import Span, Study

# Rough rates of one core; the estimate is meant to be right within a factor of about three.
_FLOPS = 4e10
_ENTRIES_A_SECOND = 2.5e7
_BASE_BYTES = 300e6
_USABLE_SHARE = 0.85


class Estimate(NamedTuple):
    seconds: float
    bytes: float


def _demands(study: Study) -> tuple[float, float]:
    """The real N × N matrices held at once, and the real Cholesky factorizations a point."""
    kind, options = study.problem.kind, study.problem.options
    if kind == "simulate":
        return 7.0, 8.0  # Z and its LU factors, both complex.
    if kind == "optimize-shape":
        # The slotted metal has up to twice the unknowns. Each descent starts with an inverse.
        return 32.0, 150.0 * options["population"] * (options["generations"] + 1)
    if options.get("conserve") == "local-power":
        return 34.0, 5000.0  # Some sixty Newton steps, each of several complex products.
    matrices, factorizations = 4.3, {"min-q": 2.0, "max-gain-over-q": 2.0}.get(kind, 8.0)
    if kind == "pareto":
        curves = options["levels"] if "directivity" in options["objectives"] else 1
        matrices, factorizations = 5.3, 14.0 * curves
    # Substructures, nulls and far fields make the matrices complex.
    substructure = any(
        region.role != "controllable"
        or region.marks
        or region.options.get("groups")
        or "U" in "".join(region.options.get("rows", ()))
        for region in study.regions
    )
    if substructure or options.get("nulls"):
        matrices, factorizations = 12.0, 4 * factorizations + 16
    elif options.get("direction") is not None:
        matrices, factorizations = matrices + 2, 3 * factorizations
    return matrices, factorizations


def estimate(study: Study, unknowns: int) -> Estimate:
    matrices, factorizations = _demands(study)
    values = study.frequency.values
    points = values.count if isinstance(values, Span) else max(len(values), 1)
    cores = psutil.cpu_count(logical=False) or 1
    assembly = unknowns**2 / _ENTRIES_A_SECOND * (5 if study.accuracy == "high" else 1)
    solving = factorizations * unknowns**3 / 3 / _FLOPS + 0.02 * min(factorizations, 500)
    seconds = (assembly + solving) / min(cores, 8)
    if study.problem.kind == "optimize-shape":
        seconds = min(assembly + solving, assembly + study.problem.options["seconds"])
    return Estimate(points * seconds, _BASE_BYTES + 8 * matrices * unknowns**2)


def check_fits(study: Study, unknowns: int) -> None:
    """Refuse a job that needs more memory than there is, naming the largest that would fit."""
    # What this process holds from an earlier run is freed before the next one allocates.
    usable = _USABLE_SHARE * psutil.virtual_memory().available + psutil.Process().memory_info().rss
    needed = estimate(study, unknowns).bytes
    if needed > usable:
        largest = (max(usable - _BASE_BYTES, 0.0) / (8 * _demands(study)[0])) ** 0.5
        raise InputError(
            f"{unknowns:,} unknowns need about {needed / 1e9:,.1f} GB of memory and "
            f"{usable / 1e9:.1f} GB is free. Coarsen the mesh to at most "
            f"{int(largest) // 100 * 100:,} unknowns."
        )
