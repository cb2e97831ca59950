"""``funbo-cli``: the command line. It needs no display and never imports Qt."""

import argparse
import io
import json
import signal
import sys
import threading
from collections.abc import Sequence

from funbo_engine import Cancelled, InputError, Progress, Result, __version__, load_study, run
from funbo_engine.problems import KINDS
from funbo_engine.study.summary import report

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
    command = parser.add_subparsers(required=True, dest="command").add_parser(
        "run",
        help="compute a study",
        epilog=_problem_help(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    command.add_argument("study", help="a study file (TOML)")
    command.add_argument("--json", action="store_true", help="print one JSON object, in SI units")
    return parser


def _show_progress(progress: Progress) -> None:
    if progress.result is not None:
        print(f"{progress.fraction:4.0%}  {progress.message}", file=sys.stderr)


def _run(path: str, as_json: bool) -> int:
    study, interrupted = load_study(path), threading.Event()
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


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    options = _parser().parse_args(arguments)
    try:
        return _run(options.study, options.json)
    except InputError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        return _BAD_INPUT
