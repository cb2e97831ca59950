"""Writing a result to files. It loads matplotlib, so the window imports it late."""

from funbo_engine.export.board_shapes import write_board_shape
from funbo_engine.export.currents import write_currents
from funbo_engine.export.data import write_data
from funbo_engine.export.figures import figure_bytes, figure_of, figure_warning, write_figure
from funbo_engine.export.folder import replaced_files, write_folder
from funbo_engine.export.meshes import write_mesh, write_structure
from funbo_engine.export.operators import write_operators
from funbo_engine.export.report import write_report
from funbo_engine.export.shapes import write_shape
from funbo_engine.export.studies import write_study
from funbo_engine.export.touchstone import touchstone_suffix, write_touchstone

__all__ = [
    "figure_bytes",
    "figure_of",
    "figure_warning",
    "replaced_files",
    "touchstone_suffix",
    "write_board_shape",
    "write_currents",
    "write_data",
    "write_figure",
    "write_folder",
    "write_mesh",
    "write_operators",
    "write_report",
    "write_shape",
    "write_structure",
    "write_study",
    "write_touchstone",
]
