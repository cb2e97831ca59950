"""Feeds as the ports of a network: their reference impedances, and their S parameters."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import InputError
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.options import Context, Impedance, Option

USUAL_REFERENCE = 50 + 0j
_LOWEST_OHMS, _HIGHEST_OHMS = 1e-6, 1e9
_LEADING_J = re.compile(r"[jJ]\s*([\d.]+)")


class ReferenceImpedance(Impedance):
    """The impedance of a source that can deliver power. Both "20 - j150" and "20-150j" are read."""

    def parse(self, raw: Any, context: Context) -> complex:
        value = super().parse(_LEADING_J.sub(r"\1j", raw) if isinstance(raw, str) else raw, context)
        if value.real < _LOWEST_OHMS or abs(value) > _HIGHEST_OHMS:
            raise InputError(
                f"a source needs a resistance of at least {_LOWEST_OHMS:g} Ω, and an impedance of "
                f'at most {_HIGHEST_OHMS:g} Ω. Give one such as 50, or "20-150j" for a chip.'
            )
        return value


REFERENCE_IMPEDANCE = Option(
    "reference_impedance",
    ReferenceImpedance(),
    "Reference impedance (Ω)",
    "The impedance of the cable or the chip at a feed. S11 is measured against it. It may be "
    "complex, such as 20-150j.",
    default=USUAL_REFERENCE,
)
OWN_REFERENCE_IMPEDANCE = Option(
    "reference_impedance",
    ReferenceImpedance(),
    "Reference (Ω)",
    "The impedance of the cable or the chip at this feed. If it is not given, the problem's "
    "reference impedance is used.",
)


def references_of(feeds: Sequence[Feed], default: complex) -> Complexes:
    return np.array([feed.reference_impedance or default for feed in feeds], complex)


def reflection_coefficient(impedance: Any, reference: complex) -> Any:
    """The reflection coefficient of power waves, which is zero at the conjugate match."""
    return (impedance - reference.conjugate()) / (impedance + reference)


def scattering_matrix(admittance: Complexes, references: Complexes) -> Complexes:
    """Kurokawa's S matrix for an admittance matrix, with each port in its reference impedance."""
    identity, roots = np.eye(len(references)), np.sqrt(references.real)[:, None]
    incident = (identity + references[:, None] * admittance) / roots
    reflected = (identity - references.conj()[:, None] * admittance) / roots
    return np.asarray(np.linalg.solve(incident.T, reflected.T).T, complex)


def decibels(amplitude: Any) -> Any:
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-15))
