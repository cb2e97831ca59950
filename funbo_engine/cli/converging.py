"""``funbo-cli converge``: how an answer moves as its mesh gets finer."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from funbo_engine.cli.output import plot_convergence, plot_refinement
from funbo_engine.cli.progress_bar import progress_bar
from funbo_engine.cli.running import FAILED, tell
from funbo_engine.errors import InputError, NoAnswerError
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.formats import make_folder
from funbo_engine.monitor import Monitor
from funbo_engine.presentation.details import mesh_caveat
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.problems.mesh_error import Level, level_table
from funbo_engine.study.drivers.mesh_convergence import MOST_UNKNOWNS, check_followable, converge
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.execution.runner import run
from funbo_engine.study.execution.time_left import expected_seconds
from funbo_engine.study.model import Study
from funbo_engine.study.result import Progress, strict_json


def converge_study(
    path: str,
    study: Study,
    most_unknowns: int | None,
    as_json: bool,
    folder: Path | None,
    settings: FigureSettings,
) -> int:
    """Compute and print, and return the exit status."""
    if folder is not None:
        make_folder(folder)
    try:
        if meshes_automatically(study):
            study = replace(study, max_unknowns=most_unknowns or study.max_unknowns)
            _refine_automatically(study, as_json, folder, settings)
        else:
            _halve(
                study,
                MOST_UNKNOWNS if most_unknowns is None else most_unknowns,
                as_json,
                folder,
                settings,
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except NoAnswerError as error:
        print(f"{path}: {error}", file=sys.stderr)
        return FAILED
    return 0


def _halve(
    study: Study, most_unknowns: int, as_json: bool, folder: Path | None, settings: FigureSettings
) -> None:
    told: set[str] = set()

    def note(fraction: float, message: str) -> None:
        bar.report(0, fraction, message)
        if not as_json and message not in told:
            told.add(message)
            tell(message)

    with progress_bar(map(expected_seconds, [study], [most_unknowns])) as bar:
        found = converge(study, most_unknowns, Monitor(note))
    print(json.dumps(found.to_dict(), allow_nan=False) if as_json else found.table())
    if folder is not None:
        plot_convergence(study, found, folder, settings)


def _refine_automatically(
    study: Study, as_json: bool, folder: Path | None, settings: FigureSettings
) -> None:
    check_followable(study)
    levels: dict[int, Level] = {}

    def note(progress: Progress) -> None:
        bar.report(0, progress.fraction, progress.message)
        if (so_far := progress.result) is None or so_far.unknowns in levels:
            return
        if not as_json:
            tell(progress.message)
        if so_far.structure is not None and (bound := so_far.points[0].bound) is not None:
            seconds = so_far.points[0].seconds - sum(level.seconds for level in levels.values())
            longest = float(so_far.structure.surface.edge_lengths.max())
            levels[so_far.unknowns] = Level(so_far.unknowns, longest, bound, seconds)

    with progress_bar(map(expected_seconds, [study])) as bar:
        result = run(replace(study, designs=()), note)
    (point,) = result.points
    if (limit := point.limit) is None:
        raise NoAnswerError(f"With {result.unknowns:,} unknowns there is no bound. {point.message}")
    if as_json:
        data: dict[str, Any] = {
            "levels": [vars(level) for level in levels.values()],
            "order": None,  # The meshes are not refined evenly.
            "extrapolated": limit.value,
            "error_estimate": limit.error,
            "warnings": list(point.warnings),
            "limit": limit.to_dict(),
        }
        print(json.dumps(strict_json(data), allow_nan=False))
    else:
        presenter = presenter_of(result)
        lines = [
            level_table(levels.values()),
            presenter.answer_line(point),
            mesh_caveat(presenter, point),
        ]
        print("\n".join(lines + [f"Warning: {warning}" for warning in point.warnings]))
    if folder is not None:
        plot_refinement(result, folder, settings)
