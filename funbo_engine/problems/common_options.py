"""The options that several kinds of problem share, and the base of each kind's own."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from funbo_engine.arrays import ComplexVector, Vector
from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.operators.excitation.plane_wave import polarization_vector
from funbo_engine.options import (
    Context,
    Count,
    Direction,
    Flag,
    KeyedError,
    ListOf,
    Number,
    Option,
    Options,
    Polarization,
    at_key,
)
from funbo_engine.problems.bandwidth import RETURN_LOSS
from funbo_engine.problems.ports import USUAL_REFERENCE


@dataclass(frozen=True)
class ReturnLoss(Number):
    """A return loss in dB. A negative number is read as the equivalent S11."""

    def parse(self, raw: Any, context: Context) -> float:
        value = abs(super().parse(raw, context))
        if value < 0.5:
            raise InputError(f"{raw} is too small. Give at least 0.5 dB, and usually 6 or 10.")
        return value


SELF_RESONANT = Option(
    "self_resonant",
    Flag(),
    "Self-resonant",
    "The antenna must resonate by itself. If this is off, a lossless coil or capacitor may tune "
    "it.",
    default=False,
    purpose="constraint",
)
DIRECTION = Option(
    "direction",
    Direction(),
    "Direction",
    "The direction in which directivity and gain are taken, such as [0, 0, 1].",
    suggested=(0.0, 0.0, 1.0),
    form_help="The direction in which directivity and gain are taken.",
)
POLARIZATION = Option(
    "polarization",
    Polarization(),
    "Polarization",
    "The polarization in which directivity and gain are taken. If it is not given, both "
    "polarizations count.",
    form_help="The polarization of the far field in which directivity and gain are taken.",
    suggested=(1 + 0j, 0j, 0j),
)
DIRECTIVITY = Option(
    "directivity",
    Number(positive=True, maximum=1e6),
    "Minimum directivity",
    "The minimum directivity that is required in that direction (linear, not dBi).",
    suggested=2.0,
    purpose="constraint",
)
NULLS = Option(
    "nulls",
    ListOf(Direction(), 0, 1000),
    "Far-field nulls",
    "Directions in which the far field must vanish.",
    default=(),
    purpose="affine",
    form_help="Directions in which nothing may be radiated or scattered.",
)
MODES = Option(
    "modes",
    Count(0, 200),
    "Characteristic modes",
    "The number of characteristic modes to find. The result shows how much of the best current "
    "lies in each of them.",
    default=0,
    purpose="fine-tuning",
)
LEAST_RETURN_LOSS = Option(
    "return_loss",
    ReturnLoss(minimum=-60.0, maximum=60.0, units={"dB": 1.0}),
    "Return loss (dB)",
    "The minimum return loss in the band. 10 dB is an S11 of −10 dB, or a VSWR of 1.92.",
    default=RETURN_LOSS,
    suggested=RETURN_LOSS,
)


Conservation = Literal["real-power", "complex-power", "local-power"]


class ProblemOptions(Options):
    """The options of any problem. Each kind declares the ones that it offers as fields.

    For an option that a kind does not offer, the value given here holds.
    """

    self_resonant: bool | None = None
    """Whether the antenna must be self-resonant. It is None if the kind has no such choice."""
    direction: Vector | None = None
    polarization: ComplexVector | str | None = None
    directivity: float | None = None
    """The least directivity that the current must have."""
    nulls: tuple[Vector, ...] = ()
    conserve: Conservation | None = None
    objectives: tuple[str, ...] = ()
    """The metrics that a Pareto front trades off."""
    modes: int = 0
    match: bool = False
    return_loss: float = RETURN_LOSS
    bandwidth: float | None = None
    """The fractional band that is needed. It does not change the bound."""
    reference_impedance: complex = USUAL_REFERENCE
    """The reference impedance in ohms, for the feeds that have none of their own."""
    files: tuple[Path, ...] = ()
    """The files that hold the user's own matrices and vectors."""

    @property
    def frequencies(self) -> tuple[float, ...]:
        """The frequencies in hertz, if the options set them in place of the study's
        ``[frequency]``.
        """
        return ()

    def at_frequency(self, hz: float) -> Self:
        """The options reduced to this one of the study's frequencies."""
        return self


def optional_direction(if_left_out: str) -> Option:
    """The direction option of a kind that has a default. ``if_left_out`` ends its help."""
    return replace(
        DIRECTION,
        help=f"{DIRECTION.help} {if_left_out}",
        form_help=f"{DIRECTION.form_help} {if_left_out}",
    )


def missing_direction(objective: str) -> KeyedError:
    """The error for an objective that has no meaning without a direction."""
    return KeyedError(
        DIRECTION.name,
        f"is needed for {objective}. Add one, such as [0, 0, 1].",
        code=Code.NEEDS_DIRECTION,
        remedies=(Remedy.CHOOSE_DIRECTION,),
    )


def check_direction(options: ProblemOptions) -> None:
    """Refuse options that need a direction and have none, or that contradict it."""
    if options.direction is None:
        for option, value in (
            (DIRECTIVITY, options.directivity),
            (POLARIZATION, options.polarization),
        ):
            if value is not None:
                raise KeyedError(
                    option.name,
                    "needs a direction. Add one, such as direction = [0, 0, 1].",
                    code=Code.NEEDS_DIRECTION,
                    remedies=(Remedy.CHOOSE_DIRECTION,),
                )
    elif options.polarization is not None:
        with at_key(POLARIZATION.name):
            polarization_vector(options.direction, options.polarization)
