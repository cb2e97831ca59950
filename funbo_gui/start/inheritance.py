"""What a study keeps of the example that it started from."""

from dataclasses import replace

from funbo_engine import Study
from funbo_engine.geometry.region import Region
from funbo_engine.study.model import Question
from funbo_gui.wizard.edits import is_consistent

_OF_THE_GEOMETRY = {
    "feeds": "feeds",
    "vary": "varied value",
    "designs": "designs for comparison",
    "ground_plane": "ground plane",
}
_OPTION_NAMES = {
    "self_resonant": "self-resonance",
    "nulls": "nulls",
    "directivity": "least directivity",
    "max_directivity": "highest directivity",
    "polarization": "polarization",
    "direction": "direction",
}
"""The names of the options. The direction is last, since the options before it may need it."""


class OpenedExample:
    """Removes an example's conditions when its geometry is replaced, since they suit only that.

    Only the options that still have the example's value are removed. The kind of problem and the
    frequency stay.
    """

    def __init__(self, study: Study, name: str = "") -> None:
        self.study, self.name = study, name
        self.dropped: tuple[str, ...] | None = None
        """The names of what was removed with the example's geometry.

        It is None until that happens.
        """
        self._own_regions: list[Region] = list(study.regions)
        """The example's regions, and all that edits have made of them with the same shape."""

    def is_replaced_in(self, study: Study) -> bool:
        return bool(study.regions) and not any(r in self._own_regions for r in study.regions)

    def is_shown_by(self, study: Study) -> bool:
        """Whether the study has the example's geometry and kind of problem, unchanged."""
        example = self.study
        return (study.regions, study.problem.kind) == (example.regions, example.problem.kind)

    def adapted(self, before: Study, after: Study) -> Study:
        """Remove what no longer applies from ``after``, which is an edit of ``before``."""
        pairs = list(zip(before.regions, after.regions, strict=False))
        if len(before.regions) == len(after.regions):
            self._own_regions += [
                new
                for old, new in pairs
                if old.shape == new.shape and new not in before.regions and old in self._own_regions
            ]
        was_replaced = self.is_replaced_in(before) if before.regions else self.dropped is not None
        if self.is_replaced_in(after) and not was_replaced:
            # Only the shape has changed, so the region still lies over the same ground.
            in_place = all((old.name, old.center) == (new.name, new.center) for old, new in pairs)
            after = self._without_conditions(after, keeps_ground=in_place)
        if after.title in (self.study.title, ""):
            after = replace(after, title=self.study.title if self.is_shown_by(after) else "")
        return after

    def _without_conditions(self, study: Study, keeps_ground: bool) -> Study:
        kind, options, dropped = study.problem.declaration, study.problem.options, []
        declared, given = {o.name: o for o in kind.options}, self.study.problem.options.by_name()
        for name, words in _OPTION_NAMES.items():
            option, value = declared.get(name), options.by_name().get(name)
            if option is None or option.required or not option.default != value == given.get(name):
                continue
            if is_consistent(kind, plain := options.with_values({name: option.default})):
                options = plain
                dropped.append(words)
        study = replace(study, problem=Question(kind.name, options))
        for key, words in _OF_THE_GEOMETRY.items():
            value = getattr(study, key)
            if value and value == getattr(self.study, key):
                if key == "ground_plane" and keeps_ground:
                    continue
                study = replace(study, **{key: getattr(Study, key)})
                dropped.append(words)
        self.dropped = tuple(dropped)
        return study
