"""The metal of a found shape as it is to be built. The screen and the files both come from here."""

from funbo_engine.operators.excitation.real_gap import GappedMetal, cut_feed_gaps
from funbo_engine.study.result import Point, Result


def built_metal(result: Result, point: Point) -> GappedMetal | None:
    """The metal to build, or None unless the point has a shape whose search has ended."""
    study, structure, shape = result.study, result.structure, point.detail.shape
    if shape is None or shape.metal is None or structure is None:
        return None
    width = shape.gap_width(structure, study.problem.options)
    return cut_feed_gaps(shape.metal, study.feeds, width)
