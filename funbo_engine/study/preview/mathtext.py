"""A formulated QCQP as lines of mathtext, written from the symbols of its terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.symbols import BuiltIn, OwnArray, Symbol, SymbolicForm
from funbo_engine.qcqp import Affine, Form, Hermitian
from funbo_engine.qcqp.hermitian import terms


class Line(NamedTuple):
    name: str
    """The name in plain text."""
    rows: tuple[str, ...]
    """The rows of mathtext, without the dollar signs. A long sum takes several rows."""


@dataclass(frozen=True)
class Statement:
    objective: Line
    constraints: tuple[Line, ...]
    legend: tuple[str, ...]
    """What each symbol stands for, in plain text."""
    explanation: str


class _Notation(NamedTuple):
    mathtext: str
    legend: str


_R0 = _Notation(r"\mathbf{R}_0", "R₀: radiated power")
_LOSS = _Notation(r"\mathbf{R}_\rho", "Rρ: ohmic loss")
_X0 = _Notation(r"\mathbf{X}_0", "X₀: reactive power in vacuum")
_SURFACE = _Notation(r"\mathbf{X}_\rho", "Xρ: reactive power in the surface")
_X = _Notation(r"\mathbf{X}", "X: reactive power")
_STORED = _Notation(r"\omega\mathbf{W}", "ωW: stored energy")
_ELECTRIC = _Notation(r"\mathbf{X}_e", "Xe: stored electric energy")
_MAGNETIC = _Notation(r"\mathbf{X}_m", "Xm: stored magnetic energy")
_U = _Notation(r"\mathbf{U}", "U: radiation intensity in the direction")
_V = _Notation(r"\mathbf{V}", "V: the excitation")
_F = _Notation(r"\mathbf{F}^H", "F: the far field")
_Z = _Notation(r"\mathbf{Z}", "Z: the impedance matrix")
_I, _I_H = r"\mathbf{I}", r"\mathbf{I}^H"

_BUILT_IN: dict[Symbol, tuple[_Notation, float]] = {
    BuiltIn.RADIATION: (_R0, 1.0),
    BuiltIn.LOSS: (_LOSS, 1.0),
    BuiltIn.VACUUM_REACTANCE: (_X0, 1.0),
    BuiltIn.SURFACE_REACTANCE: (_SURFACE, 1.0),
    BuiltIn.STORED: (_STORED, 1.0),
    BuiltIn.SURFACE_STORED: (_STORED, 0.0),  # The written ωW includes it.
    BuiltIn.INTENSITY: (_U, 1.0),
    BuiltIn.DIRECTIVE_INTENSITY: (_U, 8 * math.pi),
    BuiltIn.EXCITATION: (_V, 1.0),
    BuiltIn.FAR_FIELD: (_F, 1.0),
}
"""How each symbol is written, and the factor in front of it."""
_NAMES = {
    "electric energy": "The stored electric energy is limited",
    "magnetic energy": "The stored magnetic energy is limited",
    "stored energy": "The stored energy is fixed",
    "power": "The power is fixed",
    "resonance": "Self-resonance: no reactive power",
    "directivity": "The directivity is at least the one asked for",
    "real power": "Real power is conserved",
    "reactive power": "Reactive power is conserved",
}
_TERMS_A_ROW = 3
_ROUNDING = 1e-12

_Sum = dict[_Notation, complex]


def typeset(formulation: Formulation, context: ProblemContext) -> Statement:
    """Write a problem as formulas. ``context`` is the one in which it was formulated."""
    problem, writer = formulation.problem, _Writer(context)
    sign, verb = (-1.0, "Maximize") if formulation.maximizes else (1.0, "Minimize")
    parts = writer.parts(problem.objective, sign)
    if problem.objective.constant:
        parts.append(_signed(sign * problem.objective.constant, ""))
    lines = [writer.constraint(form, False) for form in problem.equalities]
    lines += [writer.constraint(form, True) for form in problem.inequalities]
    if formulation.local_power:
        writer.used += [_Z, _V]
        local = rf"I_n^*\,(\mathbf{{Z}}\,{_I} - \mathbf{{V}})_n = 0"
        lines.append(Line("Power is conserved on each controllable edge or cluster n", (local,)))
    lines += [writer.affine(block) for block in problem.affine]
    legend = ("I: the current", *dict.fromkeys(symbol.legend for symbol in writer.used))
    return Statement(Line(verb, _rows(parts)), tuple(lines), legend, formulation.explanation)


class _Writer:
    """Writes forms, and notes which operators it has used."""

    def __init__(self, context: ProblemContext) -> None:
        self.used: list[_Notation] = []
        self._symbols, self._notations = context.symbols, dict(_BUILT_IN)
        self._reactive = context.operators.surface_reactance is not None
        # A user's names stay out of the mathtext.
        for number, (name, array) in enumerate(context.operators.others.items(), start=1):
            letter = "A" if array.ndim == 2 else "a"
            mathtext = rf"\mathbf{{{letter}}}_{{{number}}}"
            notation = _Notation(mathtext, f"{letter}{number}: your array {name}")
            self._notations[OwnArray(name)] = notation, 1.0

    def parts(self, form: Form, sign: float) -> list[str]:
        """The quadratic and linear terms of ``sign`` · ``form``, each with its sign in front."""
        quadratic, linear = self._quadratic(form.matrix), self._linear(form)
        self.used += [*quadratic, *linear]
        parts = [
            _signed(sign * weight.real, rf"{_I_H} {symbol.mathtext}\,{_I}")
            for symbol, weight in quadratic.items()
        ]
        for symbol, weight in linear.items():
            # Re Iᴴ(jV) is −Im IᴴV.
            for part, value in (("Re", weight.real), ("Im", -weight.imag)):
                if abs(value) > _ROUNDING * abs(weight):
                    body = rf"\mathrm{{{part}}}\,{_I_H} {symbol.mathtext}"
                    parts.append(_signed(sign * value, body))
        return parts

    def constraint(self, form: Form, inequality: bool) -> Line:
        parts, sign = self.parts(form, 1.0), 1.0
        if parts and all(part.startswith("-") for part in parts):
            parts, sign = self.parts(form, -1.0), -1.0
        relation = "=" if not inequality else r"\leq" if sign > 0 else r"\geq"
        *rows, last = _rows(parts)
        right = _rows([_signed(-sign * form.constant, "")] if form.constant else [])[0]
        name = _NAMES.get(form.name, form.name.capitalize())
        return Line(name, (*rows, f"{last} {relation} {right}"))

    def affine(self, block: Affine) -> Line:
        if block.pivots is None:
            self.used.append(_F)
            null = rf"\mathbf{{F}}(\hat{{d}})\,{_I} = 0"
            return Line("The far field is zero in the direction d of each null", (null,))
        self.used += [_Z] if block.offset is None else [_Z, _V]
        right = "0" if block.offset is None else "V_u"
        return Line(
            "Each current u that lies only on fixed metal obeys Ohm's law",
            (rf"(\mathbf{{Z}}\,{_I})_u = {right}",),
        )

    def _quadratic(self, matrix: Hermitian | None) -> _Sum:
        found: _Sum = {}
        for weight, term in () if matrix is None else terms(matrix):
            notation, factor = self._notations[self._symbols[term]]
            found[notation] = found.get(notation, 0.0) + weight * factor
        found = {notation: weight for notation, weight in found.items() if weight}
        if _X0 in found and (not self._reactive or _alike(found[_X0], found.get(_SURFACE, 0.0))):
            found[_X] = found.pop(_X0)
            found.pop(_SURFACE, None)
        for symbol, sign in ((_ELECTRIC, -1), (_MAGNETIC, 1)):
            if _STORED in found and _alike(found[_STORED], sign * found.get(_X, 0.0)):
                del found[_X]
                found[symbol] = 2 * found.pop(_STORED)
        return found

    def _linear(self, form: Form) -> _Sum:
        if form.vector is None:
            return {}
        assert isinstance(form, SymbolicForm), "a linear term must say which vectors it holds"
        return {
            notation: factor * weight
            for symbol, (notation, factor) in self._notations.items()
            if (weight := form.vector_weights.get(symbol))
        }


def _alike(first: complex, second: complex) -> bool:
    return abs(first - second) <= _ROUNDING * abs(first)


def _signed(weight: float, body: str) -> str:
    size = abs(weight)
    digits, _, exponent = f"{size:.6g}".partition("e")
    if exponent:
        digits = ("" if digits == "1" else rf"{digits}\cdot ") + f"10^{{{int(exponent)}}}"
    elif _alike(size, 8 * math.pi):
        digits = r"8\pi"
    if body:
        digits = "" if digits == "1" else digits + r"\,"
    return f"{'-' if weight < 0 else '+'} {digits}{body}"


def _rows(parts: Sequence[str]) -> tuple[str, ...]:
    if not parts:
        return ("0",)
    starts = range(0, len(parts), _TERMS_A_ROW)
    first, *rest = (" ".join(parts[start : start + _TERMS_A_ROW]) for start in starts)
    return (first.removeprefix("+ "), *rest)
