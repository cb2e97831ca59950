"""``funbo-cli``: the command line. It needs no display and never imports Qt."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from funbo_engine import InputError, __version__
from funbo_engine.cli.converging import converge_study
from funbo_engine.cli.output import add_figure_flags, figure_settings, keeper
from funbo_engine.cli.running import BAD_INPUT, FAILED, INTERRUPTED, run_studies
from funbo_engine.cli.varying import add_vary_flags, vary_keys
from funbo_engine.cli.verifying import verify_project
from funbo_engine.export.formats import DEFAULT_FORMATS, FORMATS
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.geometry.readers.report import mesh_facts, mesh_table
from funbo_engine.options import Context, at_key
from funbo_engine.problems import KINDS
from funbo_engine.study.drivers.mesh_convergence import MOST_UNKNOWNS
from funbo_engine.study.io.study_keys import MAX_UNKNOWNS, TOLERANCE
from funbo_engine.study.project.file import study_in
from funbo_engine.units import LENGTH_UNITS, unit_name


def _problem_help() -> str:
    lines = ["kinds of [problem], and their options:"]
    for kind in KINDS.values():
        lines.append(f"  {kind.name}: {kind.title}")
        lines.append(f"      {', '.join(option.name for option in kind.options)}")
    return "\n".join(lines)


def argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="funbo-cli", description="Fundamental bounds for antennas and scatterers."
    )
    parser.add_argument("--version", action="version", version=f"FunBo {__version__}")
    commands = parser.add_subparsers(required=True, dest="command")
    running = commands.add_parser(
        "run",
        help="compute studies",
        epilog=_problem_help(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    refining = commands.add_parser("converge", help="refine the mesh and estimate its error")
    meshing = commands.add_parser("mesh", help="import a geometry file, repair it and describe it")
    boards = commands.add_parser("board", help="read a circuit board and describe it")
    boards.add_argument(
        "file", type=Path, help="a KiCad board (.kicad_pcb), or Gerber files in a zip or a folder"
    )
    verifying = commands.add_parser("verify", help="check every bound and current in a project")
    verifying.add_argument("project", help="a project (.funbo) with results")
    running.add_argument(
        "study", nargs="+", help="one or more studies (.toml) or projects (.funbo)"
    )
    running.add_argument(
        "--details",
        action="store_true",
        help="also print what the answer means, what is proved, and all that is assumed",
    )
    running.add_argument("--scheduler", metavar="ADDRESS", help="compute on this Dask cluster")
    running.add_argument(
        "--out", type=Path, metavar="FOLDER", help="write data and figures to this folder"
    )
    running.add_argument(
        "--formats",
        metavar="LIST",
        help=(
            f"the formats that --out writes: all, or some of {', '.join(FORMATS)} (default "
            f"{','.join(DEFAULT_FORMATS)})"
        ),
    )
    refining.add_argument(
        "--out", type=Path, metavar="FOLDER", help="write the plot to this folder"
    )
    refining.add_argument("study", help="a study (.toml) or a project (.funbo)")
    refining.add_argument(
        "--max-unknowns",
        type=int,
        help=(
            f"the largest number of unknowns in the finest mesh (default {MOST_UNKNOWNS}; with a "
            "tolerance, the default is the same as for run)"
        ),
    )
    running.add_argument(
        "--max-unknowns",
        metavar="N",
        help="with a tolerance, the largest number of unknowns in the finest mesh",
    )
    add_vary_flags(running)
    for command in (running, refining):
        add_figure_flags(command)
        command.add_argument(
            "--tolerance",
            metavar="ERROR",
            help="mesh automatically until the limit has this relative error, such as 0.005 or "
            "0.5%%; it replaces the study's own tolerance",
        )
    meshing.add_argument("file", type=Path, help="a mesh, a drawing or a pixel mask")
    meshing.add_argument("--unit", help="the unit of the file's lengths, if the file states none")
    meshing.add_argument(
        "--override-unit", action="store_true", help="use --unit even if the file states a unit"
    )
    for command in (running, refining, meshing, boards, verifying):
        command.add_argument(
            "--json", action="store_true", help="print one JSON object, in SI units"
        )
    return parser


def _overrides(options: argparse.Namespace) -> dict[str, Any]:
    """The keys of a study that the command line sets, checked as those of a file are."""
    values = {}
    for option in (TOLERANCE, MAX_UNKNOWNS) if options.command == "run" else (TOLERANCE,):
        if (text := getattr(options, option.name)) is not None:
            with at_key(f"--{option.name.replace('_', '-')}"):
                values[option.name] = option.type.parse(text, Context())
    return values


def _mesh(path: Path, unit: str | None, override_unit: bool, as_json: bool) -> int:
    unit = None if unit is None else unit_name(unit, LENGTH_UNITS)
    imported = import_file(path, unit, override_unit=override_unit)
    print(json.dumps(mesh_facts(imported), allow_nan=False) if as_json else mesh_table(imported))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    options = argument_parser().parse_args(arguments)
    try:
        if options.command == "mesh":
            return _mesh(options.file, options.unit, options.override_unit, options.json)
        if options.command == "board":
            from funbo_engine.cli.boards import report_board  # The readers are slow to import.

            return report_board(options.file, options.json)
        if options.command == "verify":
            return verify_project(options.project, options.json)
        overrides, settings = _overrides(options), figure_settings(options)
        if options.command == "converge":
            study = replace(study_in(options.study), **overrides)
            return converge_study(
                options.study, study, options.max_unknowns, options.json, options.out, settings
            )
        varied = vary_keys(options)
        keep = keeper(options.study, options.out, options.formats, settings)
        return run_studies(
            options.study, options.scheduler, options.json, keep, overrides, varied, options.details
        )
    except InputError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        error.add_note("This is a fault in FunBo. Please report it, with the lines above.")
        raise
