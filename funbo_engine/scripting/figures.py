"""A result as a figure, and as a folder of files."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from funbo_engine.errors import InputError
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.options import Context, Direction, at_key
from funbo_engine.scripting.arguments import check_is_result, checked_settings, position, word_among
from funbo_engine.study.postprocess.metric_values import readable_metrics
from funbo_engine.study.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from funbo_engine.plots.catalogue import Plot
    from funbo_engine.plots.view import View

_NOTEBOOK_DPI = 110


def plot_result(
    result: Result,
    name: str | None = None,
    *,
    ax: "Axes | None" = None,
    figure: "Figure | SubFigure | None" = None,
    path: str | os.PathLike[str] | None = None,
    settings: FigureSettings | None = None,
    index: int | None = None,
    case: int | None = None,
    member: int = 0,
    metric: str | None = None,
    part: str = "magnitude",
    viewpoint: Sequence[float] | None = None,
) -> "Figure":
    """Draw one plot of a result with matplotlib, on your own axes or as a finished figure.

    Args:
        result: What ``run`` returned, or a run of a project.
        name: One of the plots that docs/reference/python.md lists. By default, it is the first of
            those that the result has, such as a front, a sweep or the current.
        ax: Ordinary matplotlib axes to draw on. They keep what they show already.
        figure: An empty figure or subfigure to draw in. A plot with several panels, or with polar
            or 3D axes, needs this in place of ``ax``.
        path: A PNG, PDF or SVG file to write the whole figure to.
        settings: The size, the font, the range in dB and the look of the current. With ``ax`` or
            ``figure``, its size, font and resolution do not apply.
        index: Which of the points to show, counted from 0. By default, it is the middle one of
            those that have a current.
        case: Which case of a variation, counted from 0. By default, it is the one that the
            conclusion is about.
        member: Which current of that point, counted from 0. The points of its front come first,
            or else its own current, and then its modes.
        metric: What a sweep or a variation shows, such as ``"efficiency"``. By default, it is what
            the study asks for.
        part: What the plot ``"current"`` shows: ``"magnitude"``, ``"real"``, ``"imaginary"`` or
            ``"charge"``.
        viewpoint: The direction from a 3D shape to the viewer, as three numbers.

    Returns:
        The matplotlib figure that holds the plot. A new one shows itself in a notebook, and is not
        known to ``pyplot``.

    Raises:
        InputError: An argument does not fit this result. The message lists what would.
    """
    from funbo_engine.export import figures
    from funbo_engine.plots.currents import parts_of
    from funbo_engine.plots.for_scripts import draw_in_figure, draw_on_axes

    if ax is not None and figure is not None:
        raise InputError("both ax and figure are given. Pass only one of them.")
    view, settings = _view_of(result, index, case), checked_settings(settings)
    if member != 0:
        count = len(view.point.labelled_currents)
        view = replace(view, choice=position(member, count, "member", "currents"))
    if metric is not None:
        view = replace(view, metric=word_among(metric, readable_metrics(view.result), "metric"))
    if part != view.part:
        view = replace(view, part=word_among(part, parts_of(view), "part"))
    if viewpoint is not None:
        with at_key("viewpoint"):
            x, y, z = Direction().parse(viewpoint, Context())
        view = replace(view, viewpoint=(x, y, z))
    view = figures.with_settings(view, settings)
    plot = _plot_named(name, view)
    note = plot.assumptions(view) if settings.assumptions else ""
    whole: Any
    if ax is not None:
        whole = draw_on_axes(plot, view, ax, note)
    elif figure is not None:
        whole = draw_in_figure(plot, view, figure, note)
    else:
        whole = figures.figure_of(plot, view, settings)
        vars(whole)["_repr_png_"] = partial(figures.figure_bytes, whole, "png", _NOTEBOOK_DPI)
        if crowded := figures.figure_warning(whole):
            warnings.warn(crowded, stacklevel=2)
    if path is not None:
        figures.write_figure(whole, Path(path))
    return whole  # type: ignore[no-any-return]


def export_result(
    result: Result,
    folder: str | os.PathLike[str],
    formats: str | Iterable[str] | None = None,
    *,
    settings: FigureSettings | None = None,
    index: int | None = None,
    case: int | None = None,
) -> list[Path]:
    """Write the data and the figures of a result, as ``funbo-cli run --out`` does.

    A folder holds one run, so the files that another run wrote there are removed. An incomplete run
    never replaces a better one, and goes to a folder inside. See docs/how-to/export.md.

    Args:
        result: What ``run`` returned, or a run of a project.
        folder: Where to write. It is made if it does not exist.
        formats: The formats, as for the flag ``--formats``, such as ``["csv", "pdf"]`` or
            ``"all"``. The default is the same as for the flag.
        settings: The size, the font, the resolution and the scales of the figures.
        index: Which of the points the figures of a single frequency show, counted from 0. By
            default, it is the middle one of those that have a current. The data cover every point.
        case: Which case of a variation those figures show, counted from 0. By default, it is the
            one that the conclusion is about.

    Returns:
        The paths of the files that were written. A format that does not fit the result gives no
        file, such as ``"touchstone"`` for a bound.

    Raises:
        InputError: A format is unknown, ``formats`` is empty, the result has no points, or a file
            cannot be written.
    """
    from funbo_engine.export.folder import write_folder
    from funbo_engine.export.formats import formats_named

    listed = formats if formats is None or isinstance(formats, str) else " ".join(formats)
    if listed is not None and not listed.strip():
        raise InputError("formats: no format is named. Name one, or leave this argument out.")
    return write_folder(
        _view_of(result, index, case),
        Path(folder),
        formats_named(listed),
        settings=checked_settings(settings),
        warn=warnings.warn,
    )


def _view_of(result: Result, index: int | None, case: int | None) -> "View":
    from funbo_engine.export.folder import telling_view

    check_is_result(result)
    if not result.all_points:
        raise InputError(
            "result: it has no points, because its run was stopped before the first one was "
            "finished."
        )
    if case is not None:
        cases = () if result.variation is None else result.variation.cases
        case = position(case, len(cases), "case", "cases of a variation")
    view = telling_view(result, case)
    if index is None:
        return view
    return replace(view, index=position(index, len(view.result.points), "index", "points"))


def _plot_named(name: str | None, view: "View") -> "Plot":
    from funbo_engine.plots.for_scripts import PLOTS

    available = {plot.name: plot for plot in PLOTS if plot.applies(view)}
    if not available:
        raise InputError(f"result: it has nothing to plot. {view.point.message}".strip())
    if name is None:
        return next(iter(available.values()))
    word = str(name).strip().lower()
    has_board = any(region.shape == "board" for region in view.result.study.regions)
    if word == "board" and word not in available and has_board:
        raise InputError(
            "name: the plot 'board' needs the board's file, which is missing or has changed since "
            "the run. Restore the file, or run the study again."
        )
    if word not in available:
        raise InputError(
            f"name: this result has no plot {name!r}. Choose among {', '.join(available)}."
        )
    return available[word]
