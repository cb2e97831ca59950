"""Changing one region so that those that were placed against it stay with it.

docs/how-to/varying.md gives the rules. They look only at the box around each region.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals, round_point
from funbo_engine.geometry.region import Region
from funbo_engine.notes import Note, serious
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.number_text import sentence_case
from funbo_engine.study.variation.boxes import (
    WORLD,
    Contacts,
    box_of,
    carried_feed,
    shift_region,
    stretch_region,
    transform_region,
)
from funbo_engine.study.variation.parameters import region_name

_SIDES = (0, 1)


def resize_in_study(study: Study, index: int, region: Region, together: bool) -> Study:
    """The study with ``region``, which has another size, in the place of the one at ``index``."""
    assembly = _Assembly(study, region.turn, index)
    assembly.regions[index] = region
    if together:
        for axis, extent in enumerate(np.ptp(box_of(region, region.turn), axis=0)):
            assembly.grow(axis, extent - assembly.before.extents[index, axis])
        assembly.fit_substrates(may_shrink=True)
    return assembly.study()


def move_in_study(study: Study, index: int, axis: int, step: float, together: bool) -> Study:
    assembly = _Assembly(study, WORLD, index)
    assembly.shift(index, axis, step)
    if together:
        assembly.drag(index, axis, step)
        assembly.fit_substrates(may_shrink=False)
    return assembly.study()


def over_moved_ground(study: Study, ground: float, together: bool) -> Study:
    """Move the ground plane, and stretch what stood on it so that it still does."""
    assert study.ground is not None and study.ground_plane is not None
    assembly = _Assembly(study, WORLD, None)
    for index in range(len(study.regions)) if together else ():
        if assembly.before.is_at(index, 0, 2, study.ground):
            assembly.stretch(index, 2, (ground - study.ground, 0.0))
    return replace(assembly.study(), ground_plane=replace(study.ground_plane, z=ground))


def rotate_in_study(study: Study, index: int, turn: Reals, shift: Reals, together: bool) -> Study:
    """Move each point p of a region, its feeds and what lies on it to ``turn @ p + shift``."""
    contacts = Contacts(study.regions, study.regions[index].turn)
    riders = [n for n in contacts.neighbours(index) if together and contacts.lies_on(n, index)]
    group, frame = {index, *riders}, study.regions[index].turn
    regions = (
        transform_region(r, turn, shift) if n in group else r for n, r in enumerate(study.regions)
    )
    feeds = (
        carried_feed(feed, turn, shift) if contacts.holder(_ends(feed) @ frame) in group else feed
        for feed in study.feeds
    )
    return replace(study, regions=tuple(regions), feeds=tuple(feeds))


def changed_contacts(drawn: Study, changed: Study, frame: Reals) -> tuple[Note, ...]:
    """A warning for each contact that was lost or made, since that changes a bound greatly."""
    before, after = Contacts(drawn.regions, frame), Contacts(changed.regions, frame)
    found = []
    for one, other in np.argwhere(before.touching | after.touching).tolist():
        first, second = region_name(drawn, one), region_name(drawn, other)
        if before.touching[one, other] != after.touching[one, other]:
            how = "no longer touches" if before.touching[one, other] else "may now touch"
            found += [f"{first} {how} {second}."] if one < other else []
        elif _is_printed(drawn, before, one, other) and not after.lies_on(one, other):
            found.append(f"{first} reaches beyond {second}, on which it lay.")
    for index, pair in enumerate(zip(drawn.regions, changed.regions, strict=True)):
        if drawn.ground is not None and changed.ground is not None:
            stood = box_of(pair[0])[0, 2] - drawn.ground <= before.slack
            if stood and box_of(pair[1])[0, 2] - changed.ground > after.slack:
                name = region_name(drawn, index)
                found.append(f"{name} no longer stands on the ground plane.")
    return tuple(serious("contact-changed", sentence_case(text)) for text in found)


def _ends(feed: Feed) -> Reals:
    return np.array([feed.start, feed.end])


def _is_printed(study: Study, contacts: Contacts, index: int, host: int) -> bool:
    """Whether a region is metal that lies on a substrate."""
    is_metal_on_solid = study.regions[host].is_solid and not study.regions[index].is_solid
    return is_metal_on_solid and contacts.lies_on(index, host)


class _Assembly:
    """A study's regions while one of them, the leader, changes. Axes are those of the frame."""

    def __init__(self, study: Study, frame: Reals, leader: int | None) -> None:
        self._study, self._frame, self._leader = study, frame, leader
        self.regions, self.before = list(study.regions), Contacts(study.regions, frame)
        self._settled = {(leader, axis) for axis in range(3)}

    def study(self) -> Study:
        feeds = tuple(map(self._followed, self._study.feeds))
        return replace(self._study, regions=tuple(self.regions), feeds=feeds)

    def shift(self, index: int, axis: int, step: float) -> None:
        self._settled.add((index, axis))
        self.regions[index] = shift_region(self.regions[index], step * self._frame[:, axis])

    def stretch(self, index: int, axis: int, steps: Iterable[float]) -> bool:
        """Move the low and the high side by these steps, if the region's shape allows that."""
        ends = self.before.boxes[index, :, axis] + list(steps)
        if (region := stretch_region(self.regions[index], self._frame, axis, ends)) is not None:
            self._settled.add((index, axis))
            self.regions[index] = region
        return region is not None

    def grow(self, axis: int, change: float) -> None:
        """Place the leader, whose extent has changed, and let the others follow its sides."""
        leader, before = self._leader, self.before
        assert leader is not None
        if abs(change) <= 1e-7 * before.slack:
            return
        share = self._share_of_the_low_side(leader, axis)
        steps = -share * change, (1 - share) * change
        low = box_of(self.regions[leader], self._frame)[0, axis]
        self.shift(leader, axis, before.boxes[leader, 0, axis] + steps[0] - low)
        self._keep_flush(leader, axis, steps)
        for side in _SIDES:
            for other in before.neighbours(leader) if steps[side] else ():
                if before.abuts(leader, other, axis, side):
                    if (other, axis) not in self._settled:
                        self.shift(other, axis, steps[side])
                    self.drag(other, axis, steps[side], pushing=side)

    def drag(self, index: int, axis: int, step: float, pushing: int | None = None) -> None:
        """Take along what is joined to a region that has moved.

        A neighbour that is held at its far end is stretched, unless it lies on the side toward
        which a growing region is ``pushing``.
        """
        before, waiting = self.before, [index]
        while waiting:
            mover = waiting.pop()
            for other in self._free_neighbours(mover, axis):
                side = next((s for s in _SIDES if before.abuts(mover, other, axis, s)), None)
                if side is None or self._slides(mover, other, axis):
                    if not before.lies_on(other, mover) or self._carries(other, mover):
                        continue
                elif side != pushing and self._is_held(other, axis, side):
                    self._settled.add((other, axis))
                    self.stretch(other, axis, (step * side, step * (1 - side)))
                    continue
                self.shift(other, axis, step)
                waiting.append(other)

    def fit_substrates(self, may_shrink: bool) -> None:
        """Resize each substrate to cover its metal.

        An edge that was flush with the metal stays flush.
        """
        before = self.before
        for host in range(len(self.regions)):
            printed = [n for n in before.neighbours(host) if self._carries(host, n)]
            if host == self._leader or not printed:
                continue
            metal = np.array([box_of(self.regions[n], self._frame) for n in printed])
            for axis in np.flatnonzero(before.extents[printed].max(axis=0) > before.slack).tolist():
                own = box_of(self.regions[host], self._frame)[:, axis]
                ends = np.array([metal[:, 0, axis].min(), metal[:, 1, axis].max()])
                for side, outermost in enumerate((min, max)):
                    flush = any(before.is_flush(host, n, axis, side) for n in printed)
                    if not (flush and may_shrink):
                        ends[side] = outermost(ends[side], own[side])
                if np.abs(ends - own).max() > 1e-7 * before.slack:
                    self.stretch(host, axis, ends - before.boxes[host, :, axis])

    def _carries(self, host: int, index: int) -> bool:
        return _is_printed(self._study, self.before, index, host)

    def _free_neighbours(self, index: int, axis: int) -> Iterable[int]:
        return (n for n in self.before.neighbours(index) if (n, axis) not in self._settled)

    def _stands(self, index: int, axis: int, side: int) -> bool:
        """Whether that side of a region is on the ground plane."""
        upward = self._frame[2, axis] * (1 - 2 * side)
        if self._study.ground is None or upward < 1 - 1e-12:
            return False
        return self.before.is_at(index, side, axis, self._study.ground * self._frame[2, axis])

    def _is_held(self, index: int, axis: int, side: int) -> bool:
        before = self.before
        others = (before.abuts(index, n, axis, side) for n in before.neighbours(index))
        is_long = before.extents[index, axis] > before.slack
        return bool(is_long) and (self._stands(index, axis, side) or any(others))

    def _slides(self, index: int, host: int, axis: int) -> bool:
        """Whether a region lies on the host and moves along it, not away from it."""
        before = self.before
        if self._study.regions[host].is_solid and before.extents[index, axis] <= before.slack:
            return False
        return before.lies_on(index, host) and axis != before.extents[host].argmin()

    def _share_of_the_low_side(self, index: int, axis: int) -> float:
        """The share of the growth that the low side takes.

        The more firmly held side stays in place.
        """
        before, others = self.before, self.before.neighbours(index)
        holds = [
            (
                self._stands(index, axis, side),
                self._is_held(index, axis, side),
                any(before.is_flush(index, other, axis, side) for other in others),
            )
            for side in _SIDES
        ]
        if holds[0][:2] == holds[1][:2] == (False, True):
            direction = self._frame[:, axis]  # Of the two, the side that is lower in space stays.
            return float(direction[np.abs(direction).argmax()] < 0)
        return 0.5 if holds[0] == holds[1] else float(holds[1] > holds[0])

    def _keep_flush(self, host: int, axis: int, steps: tuple[float, float]) -> None:
        """Move what lies on the host and ends at one of its sides, so that it still ends there."""
        before = self.before
        riders = {n for n in before.neighbours(host) if before.lies_on(n, host)}
        riders -= {n for n in riders if self._carries(n, host)}
        while riders:
            row = [riders.pop()]
            for member in row:
                row += (more := [n for n in riders if self._in_a_row(member, n, axis)])
                riders -= set(more)
            sides = [s for s in _SIDES if any(before.is_flush(host, n, axis, s) for n in row)]
            if len(sides) == 2:
                # A row that spans the host takes up the change in its longest member.
                longest = max(row, key=lambda n: before.extents[n, axis])
                middles = before.boxes[:, :, axis].mean(axis=1)
                if self.stretch(longest, axis, steps):
                    for member in set(row) - {longest}:
                        self.shift(member, axis, steps[int(middles[member] > middles[longest])])
            elif sides:
                for member in row:
                    self.shift(member, axis, steps[sides[0]])

    def _in_a_row(self, index: int, other: int, axis: int) -> bool:
        return any(self.before.abuts(index, other, axis, side) for side in _SIDES)

    def _followed(self, feed: Feed) -> Feed:
        """Move a feed so that it keeps its place in the box of the region that it lies on."""
        ends = _ends(feed) @ self._frame
        index = self.before.holder(ends)
        if index is None or self.regions[index] is self._study.regions[index]:
            return feed
        old, new = self.before.boxes[index], box_of(self.regions[index], self._frame)
        extents = self.before.extents[index]
        is_long = extents > self.before.slack
        scales = np.divide(new[1] - new[0], extents, out=np.ones(3), where=is_long)
        start, end = map(round_point, (new[0] + scales * (ends - old[0])) @ self._frame.T)
        return replace(feed, start=start, end=end)
