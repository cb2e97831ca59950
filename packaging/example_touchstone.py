"""Simulates the antenna of the example board, and writes the Touchstone file of its tutorial.

Run it after changing the board: python packaging/example_touchstone.py
"""

import tempfile
from dataclasses import replace

from funbo_engine import export_result, run, study_from_dict
from funbo_engine.package_data import examples
from funbo_engine.study.design.drawn_board import SIMULATION_TOLERANCE, feed_on_board

FOLDER = examples()["sensor-board"].parent
FEED_PLACE = (0.00475, 0.0255)
HEADING = """\
! THIS IS NOT A MEASUREMENT. The board has never been built.
! It is FunBo's simulation of the antenna on sensor-board.kicad_pcb, and it stands in for a
! measurement in the tutorial. It has no noise, no cable and no calibration error.
"""


def main():
    board = {"shape": "board", "path": str(FOLDER / "sensor-board.kicad_pcb"), "antenna": "drawn"}
    study = study_from_dict(
        {
            "tolerance": SIMULATION_TOLERANCE,
            "region": [board],
            "frequency": {"hz": {"start": 2.28e9, "stop": 2.64e9, "count": 19}},
            "problem": {"kind": "simulate"},
            "plane_wave": {"travel": [0, 0, -1], "polarization": [1, 0, 0]},
        }
    )
    # The feed's gap can be placed only on a board that has been read.
    study = replace(study, plane_wave=None, feeds=(feed_on_board(study.regions[0], FEED_PLACE),))
    with tempfile.TemporaryDirectory() as folder:
        written = export_result(run(study), folder, ["touchstone"])
        (text,) = (path.read_text("ascii") for path in written if path.suffix == ".s1p")
    (FOLDER / "sensor-board-simulated.s1p").write_text(HEADING + text, "ascii")


if __name__ == "__main__":
    main()
