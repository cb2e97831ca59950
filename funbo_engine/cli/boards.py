"""``funbo-cli board``: read a circuit board and report what it has."""

import json
from pathlib import Path


def report_board(path: Path, as_json: bool) -> int:
    """Read and print, and return the exit status. The readers load only for this command."""
    from funbo_engine.geometry.boards.reading import read_board
    from funbo_engine.geometry.boards.report import board_facts, board_rows

    board = read_board(path)
    if as_json:
        print(json.dumps(board_facts(board), allow_nan=False))
    else:
        print("\n".join(f"{label:<15}{text}" for label, text in board_rows(board)))
    return 0
