"""Sampling one curve of Q against δ, at a required minimum directivity, in evenly spaced points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import Code, Diagnosis, NoAnswerError, Remedy
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.antenna.weighted_sums import FrontProof, weighted_problem
from funbo_engine.problems.characteristic_modes import characteristic_modes
from funbo_engine.problems.metrics import antenna_metrics, radiating_one_watt
from funbo_engine.problems.pareto.detail import FrontPoint
from funbo_engine.problems.pareto.proofs import Sample
from funbo_engine.problems.solving import LOSSLESS, indefinite_energy, translate_solver_errors
from funbo_engine.problems.verification.proofs import name_multipliers
from funbo_engine.qcqp import Form
from funbo_engine.qcqp.solvers.parametric import Member, ParametricSolver
from funbo_engine.qcqp.status import meets
from funbo_engine.qcqp.tolerances import TOLERANCE
from funbo_engine.qcqp.warm_start import Start

_SEED_MODES = 6
_SMALL = 600
"""Up to this many unknowns a factorization is the cheapest way to improve the basis."""
_SINGLE_PROOFS = 4
"""The most points of a curve that get a proof of their own, where the shared proofs miss them."""
_FEWEST_STRETCHES = 6
_SURVEYS = 3
_SURVEY_STRIDE = 3
_TRUSTED = 3
"""After this many proofs in a row that add nothing, a survey takes the basis as complete."""
_MISLED = 0.01
_SURVEYED = 1e-3
"""The relative error that is enough to place the points. They are proved afterwards."""
_CURVES_APART = 0.1
"""As a starting guess, the previous curve is as good as a point this far along the present one."""
# A stretch is straight if the weights hardly turn along it and find only its ends.
_STRAIGHT_TURN = 0.01
_AT_AN_END = 0.03
_NO_CURRENT = Diagnosis(
    Code.NO_RADIATION,
    "No radiating current could be found that meets the constraints. "
    "Ask for less directivity or fewer nulls.",
    (Remedy.RELAX_CONSTRAINTS,),
)


@dataclass(frozen=True, eq=False)
class _Draft:
    """The lowest ``weights`` · (Q, δ) within the basis, with δ at most ``most_loss`` if given."""

    member: Member
    weights: Reals
    most_loss: float | None = None


@dataclass(frozen=True, eq=False)
class _Curve:
    """One curve. A position on it is a share, from 0 at the lowest Q to 1 at the lowest δ."""

    level: float | None
    start: Reals
    """The values (Q, δ) at share 0."""
    span: Reals
    members: dict[float, Member]

    def weights(self, share: float) -> Reals:
        weights = np.array([1 - share, share]) / self.span
        return np.asarray(weights / (weights @ self.start))


class FrontSampler:
    """Solves each point starting from a neighbour, in one shared basis that grows as needed."""

    def __init__(self, antenna: Antenna, prove_all: bool) -> None:
        self.antenna, self.context, self.prove_all = antenna, antenna.context, prove_all
        self._small = self.context.operators.size <= _SMALL
        modes = characteristic_modes(self.context, _SEED_MODES * self._small)
        seeds = [mode.current for mode in modes]
        seeds += [] if antenna.rows is None else list(antenna.rows.conj())
        start = Start(np.column_stack(seeds)) if seeds else None
        self._solver = ParametricSolver(
            start, Monitor(cancel=self.context.monitor.cancel), not self._small
        )
        self._ends: dict[int, Member] = {}
        self._earlier: dict[float, Member] = {}

    @property
    def route(self) -> tuple[str, ...]:
        return self._solver.route

    def lowest(self, objective: int, level: float | None) -> list[Sample]:
        """The one point of lowest Q (``objective`` 0) or δ (1)."""
        return self._samples([self._end(objective, level)], level)

    def curve(self, level: float | None, count: int, monitor: Monitor = SILENT) -> list[Sample]:
        """Sample ``count`` points from the lowest Q to the lowest δ."""
        first, last = self._end(0, level), self._end(1, level)
        monitor.report(0.3, "Finding the shape of the front")
        costs = self._costs(first.member)
        span = np.abs(costs - self._costs(last.member))
        if count == 2 or (span <= 10 * TOLERANCE * costs).any():
            return self._samples([first, last], level)
        curve = _Curve(level, costs, span, {0.0: first.member, 1.0: last.member})
        with translate_solver_errors(indefinite_energy(self.context)):
            drafts = self._between(curve, count, monitor)
        samples = self._samples([first, *drafts, last], level)
        shares = sorted(curve.members)
        kept = self._solver.forget_all_but([curve.members[share] for share in shares])
        self._earlier, self._ends = dict(zip(shares, kept, strict=True)), {0: kept[0], 1: kept[-1]}
        return samples

    def _end(self, objective: int, level: float | None) -> _Draft:
        with translate_solver_errors(LOSSLESS if objective else indefinite_energy(self.context)):
            near = self._ends.get(objective) or self._ends.get(0)
            draft = self._draft(np.eye(2)[objective], level, near)
            (member,) = self._solver.proved_together([draft.member])
            member = self._ends[objective] = self._solver.proved(member)
        # Where a level is out of reach, what comes back is a current that does not radiate.
        if level is not None:
            current, violation = self._solver.points([member])
            radiated, beamed = (
                Form(matrix)(current[:, 0])
                for matrix in (self.context.radiation, self.antenna.intensity)
            )
            if not (beamed > radiated * level * (1 - TOLERANCE) > 0 and meets([violation])):
                raise NoAnswerError.of(_NO_CURRENT)
        return replace(draft, member=member)

    def _draft(
        self,
        weights: Reals,
        level: float | None,
        near: Member | None,
        most_loss: float | None = None,
    ) -> _Draft:
        problem = weighted_problem(self.antenna, weights, level, most_loss)
        return _Draft(self._solver.estimate(problem, near), weights, most_loss)

    def _proved(self, draft: _Draft) -> _Draft:
        """Prove a draft at once if that is cheap, so that later points can use the larger basis."""
        return replace(draft, member=self._solver.proved(draft.member)) if self._small else draft

    def _costs(self, member: Member) -> Reals:
        context = self.context
        radiated, stored, reactive, lost = (
            self._solver.value(member, matrix)
            for matrix in (context.radiation, context.stored, context.reactance, context.loss)
        )
        if not radiated > 0:
            raise NoAnswerError.of(_NO_CURRENT)
        return np.array([(stored + abs(reactive)) / 2, lost]) / radiated

    def _between(self, curve: _Curve, count: int, monitor: Monitor) -> list[_Draft]:
        """The ``count`` − 2 inner points of a curve, some or all of them proved."""
        from scipy.interpolate import PchipInterpolator

        stretches = max(count // 2 if curve.level is None else count // 3, _FEWEST_STRETCHES)
        for _ in range(_SURVEYS):
            known, straight = self._survey(curve, stretches)
            if self._small:
                break
            # The survey was made in the basis as it stood, and is repeated if that misled it.
            some = sorted(known)[1::_SURVEY_STRIDE]
            improved = self._solver.proved_together([curve.members[s] for s in some], _SURVEYED)
            curve.members.update(zip(some, improved, strict=True))
            curve.members.update({s: self._solver.updated(curve.members[s]) for s in known})
            rough, known = known, {share: self._costs(curve.members[share]) for share in known}
            if all((abs(known[s] - rough[s]) < _MISLED * curve.span).all() for s in known):
                break
        monitor.report(0.65, "Proving the points of the front")
        shares, steps = _stretches(known, curve.span)
        along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(steps, axis=1) + 1e-12)])
        along /= along[-1]
        places = np.linspace(0, 1, count)[1:-1]
        caps = np.interp(places, along, [known[share][1] for share in shares])
        drafts: list[_Draft] = []
        for place, share, cap in zip(
            places, PchipInterpolator(along, shares)(places), caps, strict=True
        ):
            if shares[int(np.searchsorted(along, place)) - 1] in straight:
                # No weights pick a point inside a straight stretch; a cap on δ does.
                near = drafts[-1].member if drafts else curve.members[0.0]
                capped = self._draft(curve.weights(0.0), curve.level, near, float(cap))
                drafts.append(self._proved(capped))
            else:
                drafts.append(self._at(curve, float(share), True))
        return drafts if self._small else self._finished(drafts)

    def _at(self, curve: _Curve, share: float, prove: bool) -> _Draft:
        # If tuned, the lowest δ has other constraints than the rest, and is a poor start for them.
        usable = [s for s in curve.members if s < 1 or self.antenna.self_resonant]
        choices = [(abs(s - share), curve.members[s]) for s in usable]
        choices += [(abs(s - share) + _CURVES_APART, m) for s, m in self._earlier.items() if s < 1]
        near = min(choices, key=lambda choice: choice[0])[1]
        draft = self._draft(curve.weights(share), curve.level, near)
        draft = self._proved(draft) if prove else draft
        curve.members[share] = draft.member
        return draft

    def _survey(self, curve: _Curve, stretches: int) -> tuple[dict[float, Reals], set[float]]:
        """Find (Q, δ) at enough shares to show the curve, and where straight parts start."""
        known = {share: self._costs(curve.members[share]) for share in (0.0, 1.0)}
        straight: set[float] = set()
        for _ in range(4 * stretches):
            shares, steps = _stretches(known, curve.span)
            lengths, turns = np.linalg.norm(steps, axis=1), np.diff(shares)
            # A stretch needs a closer look while it is long, or while it turns a corner.
            wanting = lengths / lengths.sum() * np.maximum(1, _FEWEST_STRETCHES * turns)
            # So slight a turn leaves the weights no grip on the points along it.
            slight = turns < _STRAIGHT_TURN * np.minimum(shares[:-1], np.subtract(1, shares[1:]))
            straight.update(np.compress(slight, shares[:-1]).tolist())
            wanting[np.isin(shares[:-1], list(straight))] = 0.0
            widest = int(wanting.argmax())
            if wanting[widest] <= 1 / stretches:
                break
            # These weights are normal to the chord, and find the point farthest from it.
            start, end = shares[widest : widest + 2]
            share = float(steps[widest, 0] / steps[widest].sum())
            if start + 1e-9 < share < end - 1e-9:
                trusted = len(known) > 2 and self._solver.proofs_in_a_row >= _TRUSTED
                found = self._at(curve, share, not trusted).member
                if len(known) == 2 and not self._small:
                    # The middle needs currents that neither end has. A factor would be wasted
                    # here: the survey shows better where one is needed.
                    (found,) = self._solver.refined([found])
                    curve.members[share] = found
                costs = self._costs(found)
                split = np.linalg.norm((costs - known[start]) / curve.span) / lengths[widest]
                if _AT_AN_END < split < 1 - _AT_AN_END or turns[widest] > _STRAIGHT_TURN:
                    known[share] = costs
                    continue
            straight.add(start)
        return known, straight

    def _settled(self, members: Sequence[Member]) -> list[Member]:
        """Converge the members, and prove as many of them as the shared factorizations allow."""
        members = self._solver.proved_together(members)
        return members if all(m.bound for m in members) else self._solver.refined(members)

    def _finished(self, drafts: Sequence[_Draft]) -> list[_Draft]:
        """Prove the drafts together. Then prove some or all of the remaining ones separately."""
        solver = self._solver
        members = solver.proved_together([draft.member for draft in drafts])
        left = [number for number, member in enumerate(members) if member.bound is None]
        proofs = len(left) if self.prove_all else min(len(left), _SINGLE_PROOFS)
        for place in np.linspace(-1, len(left), proofs + 2)[1:-1].round().astype(int):
            members[left[place]] = solver.proved(solver.refined([members[left[place]]])[0])
        if proofs < len(left):
            members = self._settled(members)
        return [replace(draft, member=m) for draft, m in zip(drafts, members, strict=True)]

    def _samples(self, drafts: Sequence[_Draft], level: float | None) -> list[Sample]:
        """Evaluate the drafts' currents afresh, with one product by each full matrix."""
        members = [draft.member for draft in drafts]
        if level is None:
            # A tie only moves the directivity, which a level has fixed already.
            members = [self._solver.preferred(member) for member in members]
        currents, violation = self._solver.points(members)
        within = self.context.within(currents)
        rows = None if self.antenna.rows is None else self.antenna.rows @ currents
        samples = []
        for draft, unit in zip(drafts, np.eye(len(drafts), dtype=complex), strict=True):
            mix = radiating_one_watt(within, unit)
            metrics = antenna_metrics(within, mix, rows)
            short = level is not None and metrics.get("directivity", 0.0) < level * (1 - TOLERANCE)
            if not metrics or short or not meets([violation]):
                raise NoAnswerError.of(_NO_CURRENT)
            samples.append(Sample(FrontPoint(metrics, currents @ mix, _proof(draft, level)), level))
        return samples


def _proof(draft: _Draft, level: float | None) -> FrontProof | None:
    member = draft.member
    if member.bound is None or member.bound >= 0:
        return None
    return FrontProof(
        bound=float(-1 / member.bound),
        q_weight=float(draft.weights[0]),
        dissipation_weight=float(draft.weights[1]),
        least_directivity=level,
        most_dissipation=draft.most_loss,
        multipliers=name_multipliers(member.problem, member.multipliers),
    )


def _stretches(known: dict[float, Reals], span: Reals) -> tuple[Sequence[float], Reals]:
    """The sorted shares, and the scaled step in (Q, δ) from each to the next."""
    shares = sorted(known)
    return shares, np.array([abs(known[b] - known[a]) / span for a, b in pairwise(shares)])
