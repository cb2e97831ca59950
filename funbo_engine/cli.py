"""``funbo-cli``: the command line. It needs no display and never imports Qt."""

import argparse
import io
import json
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from funbo_engine import Cancelled, InputError, Progress, Result, __version__, run
from funbo_engine.errors import NoAnswerError
from funbo_engine.geometry.importing import import_file
from funbo_engine.geometry.report import mesh_facts, mesh_table
from funbo_engine.monitor import Monitor
from funbo_engine.problems import KINDS
from funbo_engine.study.convergence import MOST_UNKNOWNS, converge
from funbo_engine.study.project import study_in
from funbo_engine.study.summary import report
from funbo_engine.units import LENGTH_UNITS, unit_name

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def _problem_help() -> str:
    lines = ["kinds of [problem], and their options:"]
    for kind in KINDS.values():
        lines.append(f"  {kind.name}: {kind.title}")
        lines.append(f"      {', '.join(option.name for option in kind.options)}")
    return "\n".join(lines)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="funbo-cli", description="Fundamental bounds for antennas and scatterers."
    )
    parser.add_argument("--version", action="version", version=f"FunBo {__version__}")
    commands = parser.add_subparsers(required=True, dest="command")
    running = commands.add_parser(
        "run",
        help="compute a study",
        epilog=_problem_help(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    refining = commands.add_parser("converge", help="refine the mesh and estimate its error")
    meshing = commands.add_parser("mesh", help="import a geometry file, repair it and report")
    for command in (running, refining):
        command.add_argument("study", help="a study file (TOML) or a project (.funbo)")
    refining.add_argument(
        "--max-unknowns", type=int, default=MOST_UNKNOWNS, help="of the finest mesh"
    )
    meshing.add_argument("file", type=Path, help="a mesh, a drawing or a pixel mask")
    meshing.add_argument("--unit", help="of the file's lengths, where it states none")
    for command in (running, refining, meshing):
        command.add_argument(
            "--json", action="store_true", help="print one JSON object, in SI units"
        )
    return parser


def _show_progress(progress: Progress) -> None:
    if progress.result is not None:
        print(f"{progress.fraction:4.0%}  {progress.message}", file=sys.stderr)


def _run(path: str, as_json: bool) -> int:
    study, interrupted = study_in(path), threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        result: Result = run(study, None if as_json else _show_progress, interrupted.is_set)
    except Cancelled as cancelled:
        result = cancelled.result
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        signal.signal(signal.SIGINT, previous)
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else report(result))
    failures = [point.message for point in result.points if point.status == "failed"]
    if failures and as_json:
        print(f"{path}: {failures[0]}", file=sys.stderr)
    return _INTERRUPTED if interrupted.is_set() else _FAILED if failures else 0


def _converge(path: str, most_unknowns: int, as_json: bool) -> int:
    study = study_in(path)
    monitor = Monitor(None if as_json else lambda _, message: print(message, file=sys.stderr))
    try:
        found = converge(study, most_unknowns, monitor)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except NoAnswerError as error:
        print(f"{path}: {error}", file=sys.stderr)
        return _FAILED
    print(json.dumps(found.to_dict(), allow_nan=False) if as_json else found.table())
    return 0


def _mesh(path: Path, unit: str | None, as_json: bool) -> int:
    imported = import_file(path, None if unit is None else unit_name(unit, LENGTH_UNITS))
    print(json.dumps(mesh_facts(imported), allow_nan=False) if as_json else mesh_table(imported))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    try:
        if options.command == "mesh":
            return _mesh(options.file, options.unit, options.json)
        if options.command == "converge":
            return _converge(options.study, options.max_unknowns, options.json)
        return _run(options.study, options.json)
    except InputError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
