"""``funbo-cli board``: read a circuit board and report what it has."""

import json
from pathlib import Path


def report_board(path: Path, as_json: bool) -> int:
    """Read and print, and return the exit status. The readers load only for this command."""
    from funbo_engine.geometry.board_model.loading import survey_of
    from funbo_engine.geometry.board_model.report import candidate_facts, candidate_rows
    from funbo_engine.geometry.boards.report import board_facts, board_rows

    survey = survey_of(path)
    if as_json:
        facts = board_facts(survey.board) | {"candidates": candidate_facts(survey)}
        print(json.dumps(facts, allow_nan=False))
    else:
        rows = (*board_rows(survey.board), *candidate_rows(survey))
        print("\n".join(f"{label:<15}{text}" for label, text in rows))
    return 0
