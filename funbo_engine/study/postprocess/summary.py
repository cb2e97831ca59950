"""Results in words, for the window and the command line."""

from collections.abc import Mapping, Sequence

from funbo_engine.options.angles import typed_angles
from funbo_engine.problems import KINDS
from funbo_engine.problems.limit import Estimate, Limit, Shortfall
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import without_rounding
from funbo_engine.study.design.comparing import verdict
from funbo_engine.study.points import frequency_unit
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.display_units import Units, units_of
from funbo_engine.study.postprocess.front_text import front_headline
from funbo_engine.study.postprocess.interpretation import interpretation
from funbo_engine.study.postprocess.matching_text import band_sentences, feed_sentences
from funbo_engine.study.postprocess.metric_values import (
    design_estimates,
    limit_estimates,
    needed_band,
    quantity_of,
    return_loss_of,
)
from funbo_engine.study.postprocess.number_text import (
    ON_THIS_MESH,
    efficiency_text,
    estimate_text,
    number,
    scope,
    shown,
)
from funbo_engine.study.postprocess.verdict_text import (
    all_bands,
    model_assumptions,
    requirements,
    verdict_headline,
)
from funbo_engine.study.result import Design, Point, Result
from funbo_engine.units import LENGTH_UNITS

UNANSWERED = {
    "infeasible": "No current on this mesh can do this",
    "no-bound": "Q sets no limit",
    "failed": "No answer",
}
"""The statuses that come with no number, in words."""
FINISHED_METAL = "The finished metal, on its own mesh"


def frequency_text(point: Point, with_ka: bool = True, units: Units | None = None) -> str:
    unit = frequency_unit([point]) if units is None else units.frequency
    parts = [] if point.hz is None else [unit.text(point.hz, digits=6)]
    parts = parts if point.band is None else [point.band.text_in(unit)]
    return ", ".join(parts + ([] if point.ka is None or not with_ka else [f"ka = {point.ka:.4g}"]))


def conditions(result: Result) -> str:
    """The conditions under which the answer holds.

    Without them, its number has no clear meaning.
    """
    return f"{asked_conditions(result)} {assumptions(result.study)}".lstrip()


def asked_conditions(result: Result, with_gaps: bool = True) -> str:
    """The conditions of the question, without what is assumed of surroundings and materials."""
    study, words = result.study, requirements(result.study)
    options, wave = study.problem.options, study.plane_wave
    if options.match:
        words.append("aimed at a match, and measured against the limit for tuned antennas")
    elif options.self_resonant is not None:
        words.append("self-resonant" if options.self_resonant else "tuned by a lossless element")
    if options.direction is not None:
        least = options.directivity
        beam = f"{f'directivity {least:g} or more ' if least else ''}toward "
        words.append(beam + vector_name(options.direction))
    if options.polarization is not None:
        words.append(f"polarized {vector_name(options.polarization)}")
    if wave is not None:
        words.append(
            f"a wave of {wave.amplitude:g} V/m along {vector_name(wave.travel)}, "
            f"polarized {vector_name(wave.polarization)}"
        )
    if options.conserve is not None:
        words.append(f"{options.conserve.replace('-', ' ')} conserved")
    if nulls := options.nulls:
        words.append(
            f"a null toward {vector_name(nulls[0])}" if len(nulls) == 1 else f"{len(nulls)} nulls"
        )
    partial = result.structure is not None and not result.structure.controllable.all()
    if partial and KINDS[study.problem.kind].needs_control:
        words.append("part of the metal fixed")
    text = "; ".join((*words, *(_gaps(result) if with_gaps else ())))
    return text and f"{text[0].upper()}{text[1:]}."


def _gaps(result: Result) -> list[str]:
    widths, unit = result.feed_widths, result.study.unit
    if not any(widths):
        return []
    texts = dict.fromkeys(f"{width / LENGTH_UNITS[unit]:.3g}" for width in widths)
    gaps = "a feed gap" if len(widths) == 1 else "feed gaps"
    return [f"{gaps} {' and '.join(texts)} {unit} wide"]


def vector_name(parts: Sequence[complex] | str) -> str:
    """A direction or a polarization in short, such as +z, [1, 1, 0] or RHCP."""
    if isinstance(parts, str):
        return {"theta": "along θ", "phi": "along φ"}.get(parts, parts.upper())
    if not any(isinstance(part, complex) for part in parts) and (
        angles := typed_angles([part.real for part in parts])
    ):
        return f"({angles})"
    given = [(axis, part) for axis, part in zip("xyz", parts, strict=True) if part]
    if len(given) == 1 and not given[0][1].imag:
        return f"{'+' if given[0][1].real > 0 else '−'}{given[0][0]}"
    return f"[{', '.join(f'{part if part.imag else part.real:.4g}' for part in parts)}]"


def headline(result: Result, point: Point, units: Units | None = None) -> str:
    """The answer in one line, such as "Q ≥ 36.02 ± 0.08, (ka)³Q = 4.503 ± 0.011"."""
    if point.verdict is None and point.status in UNANSWERED:
        return UNANSWERED[point.status]
    units = units or units_of(result)
    text = (
        verdict_headline(point) if point.verdict else _answer(result, point, units) + scope(point)
    )
    limit = point.limit
    if limit is None or limit.converged:
        return text
    return f"{text} (not converged{' yet' if limit.shortfall == Shortfall.UNFINISHED else ''})"


def _answer(result: Result, point: Point, units: Units) -> str:
    quantity, limit = quantity_of(result.study), point.limit
    if point.front:
        text = front_headline(result, point)
        if limit is not None:
            lowest = estimate_text(limit.metric, limit.estimates[limit.metric])
            text += f", with {METRICS[limit.metric].symbol} ≥ {lowest}"
        return text
    if KINDS[result.study.problem.kind].simulates:
        on_the_mesh = {key: Estimate(value, 0.0) for key, value in point.metrics.items()}
        return _design_headline(on_the_mesh | design_estimates(result, point), units)
    if point.bound is None or quantity is None:
        first = "" if limit is None else f", λ₁ = {number(limit.estimates[limit.metric])}"
        return f"{len(point.modes)} characteristic modes{first}"
    key, limits = quantity.metric, limit_estimates(result, point)
    symbol, main = METRICS[key].symbol, limits[key]
    if point.layout is not None:
        value = point.quoted_metrics.get(key, point.metrics[key])
        close = " (within the error)" if abs(value - main.value) < main.error else ""
        own = shown(key, value, units=units)
        return f"{symbol} = {own}, {value / main.value:.3g} × the limit{close}"
    text = f"{symbol} {'≥' if quantity.lowest else '≤'} {shown(key, main.value, main.error, units)}"
    if "q_normalized" in limits:
        text += f", (ka)³Q = {number(limits['q_normalized'], 3)}"
    if key == "dissipation":
        text += f", η ≤ {efficiency_text(main)}"
    return text


def _design_headline(metrics: Mapping[str, Estimate], units: Units) -> str:
    parts, keys = [], ["absorbed_power", "scattered_power", "radar_cross_section"]
    if "resistance" in metrics:
        reactance = metrics["reactance"]
        real, imaginary = (
            f"({number(part)})" if part.error else number(part)
            for part in (metrics["resistance"], Estimate(abs(reactance.value), reactance.error))
        )
        parts, keys = [f"Z = {real} {'-' if reactance.value < 0 else '+'} j{imaginary} Ω"], ["q"]
    parts += [
        f"{METRICS[k].symbol} = {estimate_text(k, metrics[k], units)}" for k in keys if k in metrics
    ]
    return ", ".join(parts)


def status_text(point: Point) -> str:
    """The status in words. It refers to the mesh on which the point's current was computed."""
    where = ON_THIS_MESH if point.limit is None or point.layout else " on the finest mesh"
    words = {
        "optimal": f"Optimal{where}: the bound is proved, and the current reaches it",
        "bound-only": (
            f"Bound only: the bound is proved{where}, but the best current found does not reach it"
        ),
        "infeasible": f"Infeasible{where}: it is proved that no current meets the constraints",
        "no-bound": "There is no bound here",
        "simulated": f"Computed{where}",
        "failed": "Failed",
    }[point.status]
    if point.gap is None:
        return f"{words}."
    return f"{words}. The relative difference from the bound (the gap) is {point.gap:.0e}."


def incompleteness(result: Result) -> str:
    if result.variation is not None:
        return result.variation.conclusion.shortfall
    wanted = max(len(result.study.frequency.points(1.0)), 1)
    missing = len(result.points) < wanted
    return f"This run has {len(result.points)} of its {wanted} frequencies." if missing else ""


def mesh_caveat(result: Result, point: Point, units: Units | None = None) -> str:
    """What is proved, what is only estimated, and what is not known of the true shape."""
    units = units or units_of(result)
    if point.limit is not None:
        return " ".join(
            (*_of_the_mesh(result, point, point.limit, units), _of_convergence(result, point))
        )
    if point.convergence is not None:
        found, quantity = point.convergence, quantity_of(result.study)
        unit = units.of(quantity.metric if quantity else "")
        value, error = found.extrapolated / unit.size, found.error_estimate / unit.size
        estimate = f"{value:.5g} ± {error:.2g} {unit.name}".strip()
        return " ".join(
            (
                f"On ever finer meshes the bound tends to {estimate}. "
                "That is an estimate, not a proof.",
                *found.warnings,
            )
        )
    if point.status in ("failed", "no-bound") or (result.structure and result.structure.automatic):
        return ""
    if result.structure is None:
        return "This holds for the supplied matrices. The error of their mesh is not known."
    has_tolerance = result.study.tolerance is not None  # A warning says why it did not apply.
    if point.status == "infeasible":
        doubt, aim = (
            ("A finer mesh may allow a current that meets the constraints."),
            "to check that",
        )
    elif point.status == "simulated" and point.layout is None:
        doubt, aim = "These figures hold on this mesh only.", "to get those of the true shape"
    else:
        doubt = "The bound holds on this mesh only, and a real design may beat it."
        aim = "to get the limit of the region itself"
    return doubt if has_tolerance else f"{doubt} Set a tolerance {aim}."


def _of_the_mesh(result: Result, point: Point, limit: Limit, units: Units) -> tuple[str, str]:
    """A sentence on what is certain, and one on what is estimated."""
    mesh = f"the finest mesh, which has {result.unknowns:,} unknowns"
    count = len(limit.steps)
    source = f"from {count} meshes" if count > 1 else "from one coarse mesh"
    if point.front:
        return (
            f"The front and its proofs belong to {mesh}.",
            f"The limits of its ends and their errors are estimated {source}, and are not proved.",
        )
    if point.bound is None or (quantity := quantity_of(result.study)) is None:
        return (
            f"The currents, and the figures that have no error estimate, belong to {mesh}.",
            f"The figures that have an error (±) are estimated for the true shape {source}.",
        )
    if point.layout is not None:
        mesh = f"the mesh of {result.unknowns:,} unknowns that the shape is cut from"
        source = "on other, finer meshes. The figures of the shape have a mesh error of their own"
    key, side = quantity.metric, "≥" if quantity.lowest else "≤"
    claim = f"{METRICS[key].symbol} {side} {shown(key, point.bound, units=units)}"
    if (least := point.metrics.get("least_dissipation")) is not None:
        claim = f"η ≤ {efficiency_text(Estimate(least, 0.0))}"
    elif point.band is not None:
        claim = f"The Q behind a margin of {shown(key, point.bound)}"
    return (
        f"{claim} is proved on {mesh}.",
        f"The limit of the region itself and its error are not proved, but estimated {source}.",
    )


def _of_convergence(result: Result, point: Point) -> str:
    assert point.limit is not None
    tolerance = result.study.tolerance
    wanted = "the tolerance" + ("" if tolerance is None else f" of {100 * tolerance:.3g} %")
    if point.limit.converged:
        return f"The estimate has converged to {wanted}."
    return f"The estimate has not converged to {wanted}, so its error is itself uncertain."


def limit_rows(point: Point, units: Units | None = None) -> list[tuple[str, str]]:
    """The name and the estimate of each value that was followed from mesh to mesh."""
    estimates = {} if point.limit is None else point.limit.estimates
    return [
        (point.detail.tracked_label(key), estimate_text(key, e, units))
        for key, e in estimates.items()
    ]


def verdicts(result: Result, point: Point, designs: Sequence[Design]) -> list[str]:
    return [f"{d.name}: {words}" for d in designs if (words := verdict(d, result, point))]


def design_warnings(designs: Sequence[Design]) -> list[str]:
    return [f"{design.name}: {' '.join(design.warnings)}" for design in designs if design.warnings]


def metric_rows(metrics: Mapping[str, float], units: Units | None = None) -> list[tuple[str, str]]:
    """Each metric's name and value. One that is only rounding shows as zero."""
    return [
        (METRICS[key].label, shown(key, v, units=units))
        for key, v in without_rounding(metrics).items()
    ]


def report(result: Result) -> str:
    lines = [result.study.title, f"{result.unknowns:,} unknowns. {conditions(result)}".rstrip(". ")]
    for point in result.points:
        lines += [
            "\n" + frequency_text(point, units=units_of(result)),
            f"  {headline(result, point)}",
        ]
        lines += [f"  {status_text(point)} {point.message}".rstrip()]
        if (point.limit is not None and point.bound is not None) or len(result.points) == 1:
            lines += [f"  {caveat}" for caveat in [mesh_caveat(result, point)] if caveat]
        lines += [f"  Warning: {warning}" for warning in point.warnings]
        lines += [f"  {words}" for words in verdicts(result, point, result.designs)]
        if len(result.points) == 1 or point.band or needed_band(result.study):
            lines += [f"  {sentence}" for sentence in interpretation(result, point)]
        else:
            lines += [f"  {sentence}" for sentence in feed_sentences(result, point)]
            bands = (
                band_sentences(result, point, return_loss_of(result.study)) if point.layout else []
            )
            lines += [f"  {sentence}" for sentence in bands]
        lines += _tables(result, point)
    if len(result.points) > 1 and KINDS[result.study.problem.kind].simulates:
        bands = band_sentences(result, result.points[0], return_loss_of(result.study))
        lines += ["", *bands] if bands else []
    if len(result.points) > 1:
        unsaid = (p for p in result.points if p.limit is None or p.bound is None)
        lines += [
            f"\n{text}" for text in dict.fromkeys(mesh_caveat(result, p) for p in unsaid) if text
        ]
    lines += [f"\n{text}" for text in (all_bands(result), model_assumptions(result.study)) if text]
    lines += [f"\nWarning: {warning}" for warning in design_warnings(result.designs)]
    return "\n".join(lines).strip()


def _tables(result: Result, point: Point) -> list[str]:
    is_alone, estimated, lines = len(result.points) == 1, [], []
    if is_alone:
        lines += _table(metric_rows(point.quoted_metrics, units_of(result)))
    if point.front:
        keys = result.study.problem.options.objectives
        lines.append("".join(f"{METRICS[key].symbol:>12}" for key in keys))
        lines += ["".join(f"{p.metrics[key]:12.5g}" for key in keys) for p in point.front]
    for place, mode in enumerate(point.modes, start=1):
        share = "" if mode.weight is None else f", {abs(mode.weight) ** 2:.1%} of the radiation"
        lines.append(f"    Mode {place}: λ = {mode.eigenvalue:.5g}{share}")
    if lines and point.layout is not None and point.layout.metal_metrics:
        return [f"  {FINISHED_METAL}:", *lines]
    if point.limit is None or not lines:
        return lines
    if point.bound is None and not (point.front and is_alone):
        estimated = [
            "  Estimated for the true shape:",
            *_table(limit_rows(point, units_of(result))),
        ]
    return [*estimated, f"  On {'this' if point.layout else 'the finest'} mesh:", *lines]


def _table(rows: Sequence[tuple[str, str]]) -> list[str]:
    return [f"    {name:<30}{value}" for name, value in rows]
