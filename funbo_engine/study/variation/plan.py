"""From a study with ``[vary]`` to the plain study at each of its values."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from funbo_engine.errors import Code, InputError
from funbo_engine.notes import Note, remark
from funbo_engine.options import KeyedError
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.model import Span, Study
from funbo_engine.study.variation import touching_regions
from funbo_engine.study.variation.boxes import WORLD, box_of, carried_feed
from funbo_engine.study.variation.case_values import has_margin
from funbo_engine.study.variation.edge_path import EdgePath
from funbo_engine.study.variation.parameters import (
    EDGE,
    FEED_WIDTH,
    PARAMETERS,
    present_value,
    region_name,
    shape_name,
    value_text,
)

_MOST_STRETCHES_NAMED = 4


class Plan:
    """The studies that a variation runs. It does not mesh them.

    Raises ``InputError`` if the study has no such value to vary.
    """

    def __init__(self, study: Study) -> None:
        assert study.vary is not None
        self.study, self.vary, self._drawn = study, study.vary, replace(study, vary=None)
        self._parameter = PARAMETERS[self.vary.parameter]
        self._check()

    @cached_property
    def values(self) -> list[float]:
        """The values that the study asks for, in rising order. A search adds more."""
        values = self.vary.values
        if isinstance(values, Span):
            spaced = np.linspace(values.start, values.stop, values.count)
            # To the rounding of the ends, so that the middle of -3 to 3 is zero.
            digits = 13 - int(np.ceil(np.log10(np.abs(spaced).max() or 1.0)))
            values = tuple(round(value, digits) + 0.0 for value in spaced.tolist())
        return sorted(set(values or self._path.places(self.vary.places)))

    def study_at(self, value: float) -> Study:
        try:
            changed = self._changed(value)
            revalidate_study(changed)
        except InputError as error:
            reason = f"{self.text(value)} cannot be used. {error}"
            raise KeyedError("vary.values", reason, code=error.code) from None
        return changed

    def warnings(self, changed: Study) -> tuple[Note, ...]:
        """Warnings about contacts between regions that differ from those of the study as drawn."""
        if self._parameter.effect in ("material", "feed"):
            return ()
        is_size = self._parameter.effect == "size"
        frame = self._drawn.regions[self.vary.region].turn if is_size else WORLD
        return touching_regions.changed_contacts(self._drawn, changed, frame)

    def followers(self, studies: list[Study]) -> list[Note]:
        """A sentence on each other region that changes among these studies of the plan."""
        found = []
        for index, drawn in enumerate(self._drawn.regions):
            others = [study.regions[index] for study in studies]
            if (self._parameter.of_region and index == self.vary.region) or all(
                other == drawn for other in others
            ):
                continue
            sizes = {(o.thickness == drawn.thickness, o.options == drawn.options) for o in others}
            how = "moves" if sizes == {(True, True)} else "changes its size"
            found.append(
                remark(
                    "moved-along",
                    f"To keep the regions together, {region_name(self.study, index)} {how}.",
                )
            )
        return found

    def text(self, value: float) -> str:
        return value_text(self.study, self.vary, value)

    @cached_property
    def _path(self) -> EdgePath:
        regions = self.study.regions
        assert self.vary.board is not None
        return EdgePath(regions[self.vary.region], regions[self.vary.board])

    def _changed(self, value: float) -> Study:
        study, vary, parameter = self._drawn, self.vary, self._parameter
        if parameter.effect == "ground":
            return touching_regions.over_moved_ground(study, value, vary.keep_together)
        if parameter.effect == "edge":
            return self._along_the_edge(value)
        step = value - (present_value(study, vary) or 0.0)
        if parameter.effect == "feed":
            return self._with_feed(value, step)
        region = study.regions[vary.region]
        changed = parameter.write(region, value)
        if parameter.effect == "size":
            return touching_regions.resize_in_study(study, vary.region, changed, vary.keep_together)
        if parameter.effect == "position":
            return self._moved(step)
        if parameter.effect == "rotation":
            turn = changed.turn @ region.turn.T
            shift = region.center - turn @ region.center
            study = touching_regions.rotate_in_study(
                study, vary.region, turn, shift, vary.keep_together
            )
        regions = (changed if n == vary.region else r for n, r in enumerate(study.regions))
        return replace(study, regions=tuple(regions))

    def _with_feed(self, value: float, step: float) -> Study:
        feeds, index = list(self._drawn.feeds), self.vary.feed
        if self.vary.parameter == FEED_WIDTH:
            feeds[index] = replace(feeds[index], width=value)
        else:
            feeds[index] = carried_feed(feeds[index], WORLD, step * WORLD[self._parameter.axis])
        return replace(self._drawn, feeds=tuple(feeds))

    def _moved(self, step: float) -> Study:
        study, axis = self._drawn, self._parameter.axis
        moved = touching_regions.move_in_study(
            study, self.vary.region, axis, step, self.vary.keep_together
        )
        pairs = list(zip(study.regions, moved.regions, strict=True))
        shifts = np.array([(box_of(new) - box_of(old))[:, axis] for old, new in pairs])
        is_free = axis != 2 or study.ground is None
        if len(pairs) > 1 and is_free and abs(step) > 1e-15 and np.allclose(shifts, step, atol=0):
            raise InputError(
                "All the regions are placed against each other, so they would all move together "
                "and nothing would change. Vary a size, or turn keep_together off so that they "
                "can move apart.",
                code=Code.REGIONS_MOVE_TOGETHER,
            )
        return moved

    def _along_the_edge(self, place: float) -> Study:
        if (motion := self._path.motion(place)) is None:
            stretches = self._path.stretches[:_MOST_STRETCHES_NAMED]
            ranges = ", ".join(
                f"{self.text(low)} to {self.text(high)}" for low, high, _ in stretches
            )
            raise InputError(f"The region does not fit there. It fits, for example, at {ranges}.")
        return touching_regions.rotate_in_study(
            self._drawn, self.vary.region, *motion, self.vary.keep_together
        )

    def _check(self) -> None:
        study, vary, parameter = self.study, self.vary, self._parameter
        if vary.find == "smallest":
            self._check_search()
        if parameter.effect == "feed" and not study.problem.declaration.takes_feeds:
            raise KeyedError(
                "vary.parameter",
                "belongs to a feed, but the answer to this problem holds for every feed and does "
                "not depend on it. Vary something else, or simulate the design.",
            )
        if parameter.effect == "edge":
            self._check_edge()
        elif present_value(study, vary) is None:
            raise KeyedError("vary.parameter", self._why_not())

    def _check_search(self) -> None:
        if not has_margin(self.study):
            raise KeyedError(
                "vary.find",
                "the search for the smallest value needs a specification, and this problem is not "
                "one. Choose the specification problem, or make a plain sweep.",
            )
        if self.vary.parameter == EDGE or len(self.values) < 2:
            raise KeyedError(
                "vary.find", "needs a range to search. Give a size and at least two values of it."
            )

    def _check_edge(self) -> None:
        study, vary = self.study, self.vary
        if vary.board is None or vary.board == vary.region:
            raise KeyedError(
                "vary.board",
                "must be a different region from the one that moves. Choose the board.",
            )
        area, board = region_name(study, vary.region), region_name(study, vary.board)
        if not self._path.stretches:
            raise KeyedError(
                "vary.board",
                f"seen from above, {board} has no straight edge that is long enough for {area}. "
                "Lay the board in a plane of constant z, or make the moving region narrower.",
            )

    def _why_not(self) -> str:
        study, vary, parameter = self.study, self.vary, self._parameter
        if parameter.effect == "ground":
            return "the study has no ground plane. Add one, or vary something else."
        if parameter.effect == "feed":
            return f"the study has no feed {vary.feed + 1}. Add it, or choose another."
        region = study.regions[vary.region]
        known = [name for name, other in PARAMETERS.items() if other.read(region) is not None]
        return (
            f"{region_name(study, vary.region)} ({shape_name(region)}) has no {parameter.label} "
            f"to vary. Use one of: {', '.join(known)}."
        )
