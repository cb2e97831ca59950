"""The metal of a found shape as it is to be built. The screen and the files both come from here."""

from funbo_engine.operators.excitation.real_gap import GappedMetal, cut_feed_gaps
from funbo_engine.problems.topology.etching_rules import slot_width
from funbo_engine.problems.topology.options import ShapeSearchOptions
from funbo_engine.study.result import Point, Result


def built_metal(result: Result, point: Point) -> GappedMetal | None:
    """The metal to build, or None unless the point has a shape whose search has ended."""
    study, structure, options = result.study, result.structure, result.study.problem.options
    if point.layout is None or point.layout.metal is None or structure is None:
        return None
    if not isinstance(options, ShapeSearchOptions):
        return cut_feed_gaps(point.layout.metal, (), 0.0)
    return cut_feed_gaps(point.layout.metal, study.feeds, slot_width(structure, options))
