"""Everything about one run, in one folder: what ``funbo-cli run --out`` writes."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from matplotlib.figure import Figure

from funbo_engine.export.board_artwork import fits_a_board
from funbo_engine.export.board_shapes import write_board_shape
from funbo_engine.export.currents import write_currents
from funbo_engine.export.data import write_data
from funbo_engine.export.figure_settings import DEFAULT_SETTINGS, FigureSettings
from funbo_engine.export.figures import figure_of, figure_warning, with_settings, write_figure
from funbo_engine.export.formats import (
    BOARDS,
    DATA,
    DEFAULT_FORMATS,
    FIGURES,
    FORMATS,
    MESHES,
    make_folder,
)
from funbo_engine.export.meshes import write_mesh, write_structure
from funbo_engine.export.operators import write_operators
from funbo_engine.export.outlines import is_flat
from funbo_engine.export.report import write_report
from funbo_engine.export.run_record import Destination
from funbo_engine.export.shapes import write_shape
from funbo_engine.export.studies import write_study
from funbo_engine.export.touchstone import touchstone_suffix, write_touchstone
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.plots.catalogue import CHARTS, CURRENT, EFFICIENCY, FIELD, PATTERN, SHAPE, Plot
from funbo_engine.plots.view import View, first_view
from funbo_engine.study.io.file_digests import check_repeatable, content_of
from funbo_engine.study.io.references import paths_in
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.matching import response_of
from funbo_engine.study.postprocess.metric_values import frequency_index
from funbo_engine.study.result import Result

Writer = Callable[[Path], object]


def telling_view(result: Result, case: int | None = None) -> View:
    """The middle one of the points that have a current, to stand for a sweep.

    For a variation it is a point of one ``case``, by default the one in the conclusion.
    """
    first = first_view(result, case)
    views = [replace(first, index=index) for index in range(len(first.result.points))]
    views = [view for view in views if view.labelled_current is not None] or views
    return views[len(views) // 2]


def write_folder(
    view: View,
    folder: Path,
    formats: Collection[str] = DEFAULT_FORMATS,
    return_loss: float | None = None,
    monitor: Monitor = SILENT,
    source: Path | None = None,
    stopped: bool = False,
    settings: FigureSettings = DEFAULT_SETTINGS,
    warn: Callable[[str], None] | None = None,
) -> list[Path]:
    """Write a run's files to a folder.

    The data covers every frequency. Figures of a single frequency show that of the view. Each band
    of a specification gets its own plot of efficiency against bandwidth.

    Neither the study's ``source`` nor a file that it reads is ever replaced. The files of an
    earlier run are removed. A run that is incomplete, as a ``stopped`` search is, goes to a folder
    inside this one instead. ``warn`` is called for each figure whose labels do not fit, and with
    notes on how to use a shape that is written for a board.
    """
    destination = Destination(view.run, folder, stopped)
    make_folder(folder := destination.folder)
    inputs = {path.resolve() for path in (*_inputs(view.result.study), source) if path}
    files = [
        (f"exported-{name}" if (folder / name).resolve() in inputs else name, write)
        for name, write in _files(view, formats, return_loss, monitor.part(1, 1), settings, warn)
    ]
    with destination.writing([name for name, _ in files], inputs) as written:
        for number, (name, write) in enumerate(files):
            monitor.report(number / len(files), f"Writing {name}")
            write(folder / name)
            written.append(name)
    return [folder / name for name in written]


def replaced_files(view: View, folder: Path, formats: Collection[str]) -> set[Path]:
    """The files that ``write_folder`` would replace or remove."""
    destination = Destination(view.run, folder)
    targets = (destination.folder / name for name in _file_names(view, formats))
    return {*destination.stale_files(), *filter(Path.exists, targets)}


def _file_names(view: View, formats: Collection[str]) -> list[str]:
    return [name for name, _ in _files(view, formats, None, SILENT)]


def _numbered(stem: str, view: View) -> str:
    count = len(view.result.points)
    return stem if count == 1 else f"{stem}-{view.index + 1:0{len(str(count))}}"


def _inputs(study: Study) -> Iterator[Path]:
    """The files that a study reads, including those of its designs."""
    waiting = [content_of(path) for path in paths_in(study)]
    while waiting:
        yield (content := waiting.pop()).path
        waiting += content.needs


def _write_study(view: View, path: Path) -> None:
    check_repeatable(view.result)
    # An imported mesh.stl must not be copied to where this export or a later one writes its own.
    write_study(view.run.study, path, _file_names(view, FORMATS))


def _write_for_a_board(view: View, warn: Callable[[str], None] | None, path: Path) -> None:
    notes = write_board_shape(view.result, view.point, path)
    if warn is not None:
        warn(f"{path.name}: {' '.join(notes)}")


def _write_operators(view: View, monitor: Monitor, path: Path) -> None:
    check_repeatable(view.result)
    result = view.result
    write_operators(
        result.study, frequency_index(result, view.point), path, monitor, result.structure
    )


def _files(
    view: View,
    formats: Collection[str],
    return_loss: float | None,
    monitor: Monitor,
    settings: FigureSettings = DEFAULT_SETTINGS,
    warn: Callable[[str], None] | None = None,
) -> Iterator[tuple[str, Writer]]:
    """The files to write. Numbers come first, so that a failure loses as little as possible.

    Anything that needs the study's own files comes last.
    """
    result, structure, study = view.result, view.result.structure, view.result.study

    def wanted(*kinds: str) -> list[str]:
        return [kind for kind in kinds if kind in formats]

    for kind in wanted(*DATA):
        yield f"results.{kind}", partial(write_data, view.run)
    for each in (View(result, index) for index in range(len(result.points))):
        if wanted("vtu") and each.on_mesh:
            yield f"{_numbered('currents', each)}.vtu", partial(write_currents, result, each.point)
        if (metal := each.point.found_metal) is not None:
            stem = _numbered("metal", each)
            for kind in wanted(*MESHES):
                yield f"{stem}.{kind}", partial(write_mesh, metal, unit=study.unit)
                name = f"{_numbered('metal-with-gap', each)}.{kind}"
                yield name, partial(write_shape, result, each.point)
            for kind in wanted("svg", "dxf") if is_flat(metal) else ():
                yield f"{stem}.{kind}", partial(write_shape, result, each.point)
            for kind in wanted(*BOARDS) if fits_a_board(result, each.point) else ():
                yield stem + BOARDS[kind], partial(_write_for_a_board, each, warn)
        # A simulation has one file for its whole sweep, and a search has one for each shape.
        is_own = study.problem.declaration.cuts_metal
        is_due = wanted("touchstone") and (is_own or not each.index)
        if is_due and response_of(study, result.points, each.point):
            stem = _numbered("antenna", each) if is_own else "antenna"
            yield stem + touchstone_suffix(result), partial(write_touchstone, result, each.point)
    if structure is not None:
        for kind in wanted(*MESHES):
            yield f"mesh.{kind}", partial(write_structure, structure, study)
    view = replace(with_settings(view, settings), viewpoint=None, return_loss=return_loss)

    @lru_cache(maxsize=1)  # Each figure is drawn once for all its formats, and let go at the next.
    def drawn(plot: Plot, shown: View) -> Figure:
        figure = figure_of(plot, shown, settings)
        if warn is not None and (warning := figure_warning(figure)):
            warn(f"{plot.title}: {warning}")
        return figure

    def write_plot(plot: Plot, shown: View, path: Path) -> None:
        write_figure(drawn(plot, shown), path)

    for plot in (plot for plot in (CURRENT, FIELD, PATTERN, SHAPE, *CHARTS) if plot.applies(view)):
        stem = (
            plot.name
            if plot.spans_the_run(view) or plot.of_all_values
            else _numbered(plot.name, view)
        )
        for kind in wanted(*FIGURES):
            yield f"{stem}.{kind}", partial(write_plot, plot, view)
    for each in (replace(view, index=index, choice=0) for index in range(len(result.points))):
        for kind in (
            wanted(*FIGURES) if each.index != view.index and EFFICIENCY.applies(each) else ()
        ):
            yield (
                f"{_numbered(EFFICIENCY.name, each)}.{kind}",
                partial(write_plot, EFFICIENCY, each),
            )
    if wanted("report"):
        yield "report.pdf", partial(write_report, view, return_loss=return_loss, monitor=monitor)
    if wanted("toml"):
        yield "study.toml", partial(_write_study, view)
    if wanted("operators"):
        yield f"{_numbered('operators', view)}.mat", partial(_write_operators, view, monitor)
