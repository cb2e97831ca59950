"""Parts of a result's summary, for tests of its words."""

from funbo_engine.presentation import details
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.presentation.summary import summarize


def full_text(result):
    return result.to_text(details=True)


def answer_line(result, point):
    return presenter_of(result).answer_line(point)


def explanation(result, point, return_loss=None):
    return presenter_of(result, return_loss).explanation(point)


def mesh_caveat(result, point):
    return details.mesh_caveat(presenter_of(result), point)


def rows_of(summary, title):
    """The table of the details whose title starts with these words."""
    return dict(next(s.rows for s in summary.details if s.title.startswith(title)))


def table(result, title):
    return rows_of(summarize(result), title)
