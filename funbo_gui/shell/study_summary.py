"""The line in the status bar: a study's size, its frequency, and what a run will take."""

from funbo_engine import Study
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.execution.cost import estimate
from funbo_engine.study.model import discretize
from funbo_engine.study.preview.first_mesh import refinement_cost
from funbo_engine.units import prefixed_unit
from funbo_gui.tolerance import why_no_tolerance

_TIME_UNITS = ((3600, "h"), (60, "min"), (1, "s"))


def study_summary(study: Study, structure: Structure | None, local: bool) -> str:
    if structure is None:
        return "Loaded matrices" if study.operators else "No mesh"
    unknowns, radius = structure.unknowns, discretize(study, structure).radius
    hertz, sizes = zip(*study.frequency.points(radius), strict=True)
    ends = (min, max)[: len(sizes)]
    bands = getattr(study.problem.options, "band", ())
    unit = min(band.unit for band in bands) if bands else prefixed_unit(min(hertz), "Hz")
    hz = " to ".join(unit.text(end(hertz)) for end in ends)
    ka = " to ".join(f"{end(sizes):.3g}" for end in ends)
    if structure.automatic is None:
        seconds, memory = estimate(study, unknowns, structure=structure)
        size, cost = f"{unknowns:,} unknowns", f"{_time(seconds)}, {memory / 1e9:,.1f} GB"
        if study.tolerance is not None and not why_no_tolerance(study):
            cost += " for the search, and more for the limit"
    else:
        least, most, most_unknowns = refinement_cost(study, structure, local)
        size = f"{unknowns:,} unknowns at first, at most {most_unknowns:,}"
        times = " to ".join(dict.fromkeys((_time(least.seconds), _time(most.seconds))))
        times = times.replace("to about", "to")
        memories = dict.fromkeys(f"{end.bytes / 1e9:,.1f}" for end in (least, most))
        cost = f"{times}, {' to '.join(memories)} GB"
    cost += "" if study.vary is None else " for each varied value"
    return f"{size}  ·  {hz}, ka = {ka}  ·  {cost}"


def _time(seconds: float) -> str:
    if seconds < 1:
        return "under 1 s"
    size, unit = next(
        (size, unit) for size, unit in _TIME_UNITS if seconds >= 2 * size or size == 1
    )
    return f"about {float(f'{seconds / size:.2g}'):,.0f} {unit}"
