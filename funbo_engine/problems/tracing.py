"""Tracing one curve of Q against δ, at a least directivity, in evenly spaced points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import NoAnswerError
from funbo_engine.monitor import Monitor
from funbo_engine.problems.answering import LOSSLESS, explained, indefinite_energy
from funbo_engine.problems.antenna import Antenna
from funbo_engine.problems.kind import FrontPoint
from funbo_engine.problems.metrics import antenna_metrics, radiating_one_watt
from funbo_engine.problems.modes import characteristic_modes
from funbo_engine.qcqp import Form
from funbo_engine.qcqp.flow import Session
from funbo_engine.qcqp.solution import TOLERANCE
from funbo_engine.qcqp.start import Start

_SEED_MODES = 6
_PROOFS_A_CURVE = 6
_FEWEST_STRETCHES = 6
# A stretch is straight if the weights hardly turn along it and find only its ends.
_STRAIGHT_TURN = 0.01
_AT_AN_END = 0.03


class InfeasibleError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Sample:
    point: FrontPoint
    level: float | None
    """The least directivity that was asked for."""
    weights: Reals
    limit: float | None
    """No current of that directivity has a lower weights · (Q, δ), if that was proved."""

    @property
    def costs(self) -> Reals:
        return np.array([self.point.metrics.get(key, 0.0) for key in ("q", "dissipation")])


class Tracer:
    """Solves every point in one basis, begun from characteristic modes and far-field vectors."""

    def __init__(self, antenna: Antenna, prove_all: bool) -> None:
        self.antenna, self.setting, self.prove_all = antenna, antenna.setting, prove_all
        seeds = [mode.current for mode in characteristic_modes(self.setting, _SEED_MODES)]
        seeds += [] if antenna.rows is None else list(antenna.rows.conj())
        self._session = Session(Start(np.column_stack(seeds)) if seeds else None)
        self._quiet = Monitor(cancel=self.setting.monitor.cancel)
        self.route: tuple[str, ...] = ()

    def sample(
        self, weights: Reals, level: float | None, prove: bool, most_loss: float | None = None
    ) -> Sample:
        """The lowest ``weights`` · (Q, δ), optionally with δ at most ``most_loss``."""
        setting = self.setting
        problem = self.antenna.ratio(
            setting.radiation, weights[0], weights[1] * setting.loss, level
        )
        if most_loss is not None:
            cap = Form(setting.loss - most_loss * setting.radiation)
            problem = replace(
                problem,
                inequalities=(*problem.inequalities, cap),
                definite=(*(problem.definite or ()), 0.0),
            )
        with explained(indefinite_energy(setting) if weights[0] else LOSSLESS):
            # A tie only moves the directivity, which a level has fixed already.
            solution = self._session.solve(problem, self._quiet, prove, level is not None)
        self.route = self.route or solution.route
        if solution.x is None or solution.multipliers is None:
            raise InfeasibleError
        current = radiating_one_watt(setting, solution.x)
        metrics = antenna_metrics(setting, current, self.antenna.rows)
        short = level is not None and metrics.get("directivity", 0.0) < level * (1 - TOLERANCE)
        if not metrics or short or max(solution.residuals) >= TOLERANCE:
            raise NoAnswerError(
                "No radiating current could be found that meets the constraints. "
                "Ask for less directivity or fewer nulls."
            )
        limit = -1 / solution.bound if solution.bound is not None and solution.bound < 0 else None
        if limit is not None and most_loss is not None:
            # The cap's multiplier turns the bound into a line that holds without the cap.
            tilt = -solution.multipliers[-1] * limit
            weights, limit = weights + np.array([0.0, tilt]), limit + tilt * most_loss
        return Sample(FrontPoint(metrics, current), level, weights, limit)

    def curve(self, level: float | None, count: int) -> list[Sample]:
        """``count`` points from the lowest Q to the lowest δ."""
        from scipy.interpolate import PchipInterpolator

        first, last = (self.sample(weights, level, True) for weights in np.eye(2))
        span = np.abs(first.costs - last.costs)
        if count == 2 or (span <= 10 * TOLERANCE * first.costs).any():
            return [first, last]

        def weighted(share: float) -> Reals:
            weights = np.array([1 - share, share]) / span
            return np.asarray(weights / (weights @ first.costs))

        known = {0.0: first, 1.0: last}
        straight: set[float] = set()
        stretches = max(count // 2 if level is None else count // 3, _FEWEST_STRETCHES)
        for _ in range(4 * stretches):
            shares, steps = _stretches(known, span)
            lengths, turns = np.linalg.norm(steps, axis=1), np.diff(shares)
            # A stretch needs a closer look while it is long, or while it turns a corner.
            wanting = lengths / lengths.sum() * np.maximum(1, _FEWEST_STRETCHES * turns)
            wanting[np.isin(shares[:-1], list(straight))] = 0.0
            widest = int(wanting.argmax())
            if wanting[widest] <= 1 / stretches:
                break
            # These weights are normal to the chord, and find the point farthest from it.
            start, end = shares[widest : widest + 2]
            share = float(steps[widest, 0] / steps[widest].sum())
            if start + 1e-9 < share < end - 1e-9:
                found = self.sample(weighted(share), level, False)
                split = np.linalg.norm((found.costs - known[start].costs) / span) / lengths[widest]
                if _AT_AN_END < split < 1 - _AT_AN_END or turns[widest] > _STRAIGHT_TURN:
                    known[share] = found
                    continue
            straight.add(start)
        shares, steps = _stretches(known, span)
        along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(steps, axis=1) + 1e-12)])
        along /= along[-1]
        share_at = PchipInterpolator(along, shares)
        losses = [known[share].costs[1] for share in shares]
        proofs = count if self.prove_all else _PROOFS_A_CURVE
        proved = np.round(np.linspace(0, count - 1, proofs))
        samples = [first]
        for number in range(1, count - 1):
            place, prove = number / (count - 1), number in proved
            if shares[int(np.searchsorted(along, place)) - 1] in straight:
                # No weights pick a point inside a straight stretch; a cap on δ does.
                cap = float(np.interp(place, along, losses))
                samples.append(self.sample(weighted(0.0), level, prove, cap))
            else:
                samples.append(self.sample(weighted(float(share_at(place))), level, prove))
        return [*samples, last]


def _stretches(known: dict[float, Sample], span: Reals) -> tuple[Sequence[float], Reals]:
    """The shares in order, and the scaled step in (Q, δ) between each two."""
    shares = sorted(known)
    return shares, np.array(
        [abs(known[b].costs - known[a].costs) / span for a, b in pairwise(shares)]
    )
