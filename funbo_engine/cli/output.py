"""``--out`` and the flags of its figures. Matplotlib is imported only if something is drawn."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from funbo_engine.cli.running import Keeper, tell
from funbo_engine.errors import InputError
from funbo_engine.export.figure_settings import FIGURE_OPTIONS, FigureSettings
from funbo_engine.export.formats import formats_named, make_folder
from funbo_engine.export.run_record import check_unprotected, shortfall, unrecorded_results
from funbo_engine.options import KeyedError
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
_FLAGS = {
    "width": ("--figure-width", "WIDTH"),
    "height": ("--figure-height", "HEIGHT"),
    "font_size": ("--font-size", "POINTS"),
    "font": ("--figure-font", "sans|serif"),
    "dpi": ("--dpi", "N"),
    "db_range": ("--db-range", "DB"),
    "current_scale": ("--current-scale", "linear|db"),
    "current_top": ("--current-top", "A/M"),
    "current_flow": ("--current-flow", "streamlines|arrows|none"),
    "assumptions": ("--figure-assumptions", "true|false"),
}


def keeper(
    paths: Sequence[str], folder: Path | None, listed: str | None, settings: FigureSettings
) -> Keeper | None:
    """The function that writes each study's files. The folder and formats are checked first."""
    if folder is None:
        if listed is not None:
            raise InputError("--formats chooses the files that --out writes. Add --out FOLDER.")
        return None
    formats = formats_named(listed)
    make_folder(folder)
    stems = [Path(path).stem for path in paths]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, start=1)]
    folders = [folder / stem for stem in stems] if len(paths) > 1 else [folder]
    for own in filter(Path.exists, folders):
        make_folder(own)
        check_unprotected(own)

    def keep(place: int, result: Result, stopped: bool) -> None:
        from funbo_engine.export.folder import telling_view, write_folder

        if not result.all_points:
            return
        view, source = telling_view(result), Path(paths[place])
        written = write_folder(
            view,
            folders[place],
            formats,
            source=source,
            stopped=stopped,
            settings=settings,
            warn=_warn,
        )
        used = written[0].parent if written else folders[place]
        tell(f"{shortfall(result, stopped)} Wrote {len(written)} files to {used}".strip())
        if used != folders[place]:
            tell(f"The earlier results in {folders[place]} are kept.")
        if others := unrecorded_results(used):
            listed = ", ".join(others[:3]) + (", …" if len(others) > 3 else "")
            tell(f"Warning: {used} also has files that are not from this run ({listed}).")

    return keep


def _warn(warning: str) -> None:
    tell(f"Warning: {warning}")


def plot_convergence(
    study: Study, found: Convergence, folder: Path, settings: FigureSettings
) -> None:
    from funbo_engine.export.figures import finished_figure
    from funbo_engine.plots.catalogue import MESH_ERROR
    from funbo_engine.plots.diagnostics import draw_levels

    draw = partial(draw_levels, study=study, found=found)
    _write_mesh_error(finished_figure(MESH_ERROR, draw, assumptions(study), settings), folder)


def plot_refinement(result: Result, folder: Path, settings: FigureSettings) -> None:
    """Write the plot of the mesh error for a study with a tolerance."""
    from funbo_engine.export.figures import figure_of
    from funbo_engine.plots.catalogue import MESH_ERROR
    from funbo_engine.plots.view import View

    _write_mesh_error(figure_of(MESH_ERROR, View(result), settings), folder)


def _write_mesh_error(figure: "Figure", folder: Path) -> None:
    from funbo_engine.export.figures import figure_warning, write_figure

    if warning := figure_warning(figure):
        _warn(warning)
    for kind in ("png", "pdf"):
        write_figure(figure, folder / f"mesh-error.{kind}")


def add_figure_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("figures written by --out")
    for option in FIGURE_OPTIONS:
        flag, placeholder = _FLAGS[option.name]
        words = option.help
        if option.default is not None:
            words += f" The default is {str(option.default).lower()}."
        group.add_argument(flag, dest=f"figure_{option.name}", metavar=placeholder, help=words)


def figure_settings(options: argparse.Namespace) -> FigureSettings:
    given = {key: text for key in _FLAGS if (text := getattr(options, f"figure_{key}")) is not None}
    if given and options.out is None:
        flag = _FLAGS[next(iter(given))][0]
        raise InputError(f"{flag} is for the figures that --out writes. Add --out FOLDER.")
    try:
        return FigureSettings(**given)
    except KeyedError as error:
        raise InputError(f"{_FLAGS[error.key][0]}: {error.reason}") from None
