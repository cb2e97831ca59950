"""The search for the smallest value that a specification does not rule out.

Everything here follows from the cases that have been computed, so a stopped search and a stored one
are judged by the same rules. Only the verdict rules a value out, and the margin guides the search.
It tries round values, so what it states does not rest on an interpolation.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from funbo_engine.notes import FINDING, Note, remark, serious
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.specification.verdict import Reason, reason_for
from funbo_engine.study.postprocess.number_text import sentence_case
from funbo_engine.study.result import Case, Conclusion
from funbo_engine.study.variation.case_values import is_outside_the_model, loss_of, margin_of

_MOST_DIGITS = 3
_MOST_STEPS = 16
"""The most values that a search tries in addition to those that the study asks for."""
_ROUNDING = 1e-5
_DOUBTS = {
    Reason.TOO_CLOSE: "it is too close to call",
    Reason.OUTSIDE_MODEL: "the Q model does not hold, so nothing is ruled out",
}


class _Trial(NamedTuple):
    value: float
    """The value in the unit in which it is shown, since it should be a round number there."""
    least: float
    most: float
    """``least`` and ``most`` are the two ends of the margin's error bar."""
    case: int
    reason: Reason
    relative_error: float
    loss: float
    """The least δ where the efficiency is out of reach, and otherwise zero."""

    @property
    def closeness(self) -> tuple[float, float]:
        """A key for how close the trial comes.

        Among margins of zero, the lowest loss comes closest.
        """
        return self.most, -self.loss

    @property
    def is_open(self) -> bool:
        return self.reason.verdict != "impossible"

    @property
    def is_clear(self) -> bool:
        return self.reason is Reason.WITHIN_LIMITS


def _trial(case: Case, number: int, scale: float) -> _Trial | None:
    """The trial of a case, decided by its worst band.

    It is None if a deciding band has no answer.
    """
    reasons = [reason_for(point) for point in case.result.points]
    ruling = [reason for reason in reasons if reason and reason.verdict == "impossible"]
    if not ruling and None in reasons:
        return None
    doubts = [Reason.TOO_CLOSE] * (Reason.TOO_CLOSE in reasons)
    doubts += [Reason.OUTSIDE_MODEL] * is_outside_the_model(case)
    margin = margin_of(case) or Estimate(math.inf, 0.0)
    limits = [
        e for p in case.result.points if p.limit for e in p.limit.estimates.values() if e.value
    ]
    return _Trial(
        case.value / scale,
        margin.value - margin.error,
        margin.value + margin.error,
        number,
        (*ruling, *doubts, Reason.WITHIN_LIMITS)[0],
        max((abs(limit.error / limit.value) for limit in limits), default=0.0),
        0.0 if (loss := loss_of(case)) is None else loss.value,
    )


class Search:
    """The search. ``asked`` are the study's values, and ``scale`` is the SI value of their unit."""

    def __init__(self, cases: Sequence[Case], asked: Sequence[float], scale: float) -> None:
        self._scale, self._tried = scale, [case.value / scale for case in cases]
        self._steps = len(cases) - len(asked)
        self._trials = [t for n, case in enumerate(cases) if (t := _trial(case, n, scale))]
        self._below, self._open = self._around(lambda trial: trial.is_open)

    def next_value(self) -> float | None:
        """The next value to try in SI units, or None if no value would add a meaningful digit."""
        if self._below is None or self._open is None or self._steps >= _MOST_STEPS:
            return None
        step = self._resolution()
        value = self._between(self._below, self._open, step, lambda trial: trial.most)
        if value is None:  # Now for the first value that is clear of the error bar.
            close, clear = self._around(lambda trial: trial.is_clear)
            if close is not None and clear is not None and close.reason is Reason.TOO_CLOSE:
                value = self._between(close, clear, step, lambda trial: trial.least)
        return None if value is None else _round(value * self._scale)

    def conclusion(self, subject: str, text: Callable[[float], str], scope: str) -> Conclusion:
        """The search's conclusion. ``text`` formats an SI value, and ``scope`` names the mesh."""

        def at(trial: _Trial) -> str:
            return text(trial.value * self._scale)

        below, first, trials = self._below, self._open, self._trials
        doubts = self._doubts(at)
        if not trials:
            return Conclusion(outcome="no-answer", headline="No value has a verdict")
        if first is None:
            best = max(trials, key=lambda trial: trial.closeness)
            advice = (
                "Try larger values."
                if best is trials[-1] and best.closeness > trials[0].closeness
                else "The largest value does no better, so vary something else."
            )
            return Conclusion(
                outcome="none-allowed",
                headline=f"No value from {at(trials[0])} to {at(trials[-1])} is enough{scope}",
                notes=(
                    remark(
                        FINDING,
                        f"The specification is ruled out at each value of {subject} that was "
                        f"tried. It comes closest at {at(best)}. {advice}",
                    ),
                    *doubts,
                ),
                case=best.case,
            )
        if below is None:
            close = "" if first.is_clear else f" There {_DOUBTS[first.reason]}."
            return Conclusion(
                outcome="below-range",
                headline=f"Even {at(first)} is not ruled out{scope}",
                notes=(
                    remark(
                        FINDING,
                        f"That is the smallest value of {subject} that has an answer, so the "
                        f"smallest allowed value may lie below this range.{close} Start from a "
                        "smaller value.",
                    ),
                    *doubts,
                ),
                case=first.case,
            )
        step = self._resolution()
        least = _round(math.floor(below.value / step + 1e-9) * step * self._scale)
        clear = self._around(lambda trial: trial.is_clear)[1]
        beyond = f"At {at(first)} it is not ruled out."
        if clear is not first:
            beyond = f"At {at(first)} {_DOUBTS[first.reason]}."
            beyond += f" At {at(clear)} it is not ruled out." if clear else ""
        return Conclusion(
            outcome="smallest",
            headline=f"{sentence_case(subject)} must be at least {text(least)}{scope}",
            notes=(
                remark(
                    FINDING,
                    f"At {at(below)} the specification is impossible. {beyond} A real antenna "
                    "needs more, because it does not reach the bound.",
                ),
                remark(
                    "search-assumption",
                    "This assumes that no value is allowed between those that were ruled out, or "
                    f"below {at(trials[0])}.",
                ),
                *doubts,
            ),
            value=least,
            case=first.case,
        )

    def _around(self, passes: Callable[[_Trial], bool]) -> tuple[_Trial | None, _Trial | None]:
        """The trial before the first one that passes, and that one."""
        before = None
        for trial in self._trials:
            if passes(trial):
                return before, trial
            before = trial
        return before, None

    def _resolution(self) -> float:
        """The smallest power of ten that is at least half the error of the crossing."""
        low, high = self._below, self._open
        assert low is not None and high is not None
        size = max(abs(low.value), abs(high.value))
        finest = math.floor(math.log10(size)) + 1 - _MOST_DIGITS
        # The slope is taken over a stretch that is wide enough for the errors not to matter.
        error = max(low.most - low.least, high.most - high.least) / 2
        lower = (t for t in self._trials[::-1] if t.value <= low.value and t.most < 1 - 4 * error)
        left = next(lower, self._trials[0])
        right = next((t for t in self._trials if t.least > 1 + 4 * error), high)
        rise = (right.least + right.most - left.least - left.most) / 2
        width = right.value - left.value
        spread = min(error * width / rise, width) if rise > 0 else width
        # Where the efficiency decides, the margin jumps, and its slope tells nothing.
        if low.most == 0 or rise == math.inf:
            spread = size * max(low.relative_error, high.relative_error)
        place = max(math.ceil(math.log10(spread / 2)), finest) if spread else finest
        # The first digit of the value that is ruled out is always kept.
        first_digit = math.floor(math.log10(abs(low.value) or size))
        return float(10.0 ** min(place, first_digit))

    def _between(
        self, low: _Trial, high: _Trial, step: float, margin: Callable[[_Trial], float]
    ) -> float | None:
        """The round value to try next between two trials, whose ``margin`` passes 1."""
        first, last = (
            math.floor(low.value / step + 1e-6) + 1,
            math.ceil(high.value / step - 1e-6) - 1,
        )
        # A value that was tried in between has no answer, and its neighbours would fare no better.
        if first > last or any(low.value < value < high.value for value in self._tried):
            return None
        start, end = margin(low), margin(high)
        if not 0 < start < 1 <= end < math.inf or (self._steps > 4 and self._steps % 2):
            guess = (low.value + high.value) / 2  # Halving copes with a margin that jumps.
        elif low.value > 0:  # A margin usually grows as a power of the size.
            guess = low.value * (high.value / low.value) ** (
                math.log(start) / math.log(start / end)
            )
        else:
            guess = low.value + (high.value - low.value) * (1 - start) / (end - start)
        return _round(min(max(round(guess / step), first), last) * step)

    def _doubts(self, at: Callable[[_Trial], str]) -> list[Note]:
        falls = [
            (one, other)
            for one, other in combinations(self._trials, 2)
            if other.most < one.least * (1 - _ROUNDING) < math.inf
        ]
        found, first = [], self._open
        if falls:
            one, other = max(falls, key=lambda pair: pair[0].least - pair[1].most)
            found.append(
                serious(
                    "unsteady-margin",
                    f"The margin does not grow steadily: it falls from {at(one)} to {at(other)}. "
                    "The search may have missed a narrow range that is allowed, so try more "
                    "values.",
                )
            )
        again = [t for t in self._trials if first and t.value > first.value and not t.is_open]
        if again:
            found.append(
                serious(
                    "unsteady-margin",
                    f"A larger value is not always enough: {at(again[0])} is ruled out again.",
                )
            )
        return found


def _round(value: float) -> float:
    return float(f"{value:.12g}") + 0.0
