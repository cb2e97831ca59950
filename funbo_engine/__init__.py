"""Fundamental bounds for antennas and scatterers.

The names in ``__all__``, here and in ``funbo_engine.qcqp``, are the public API
(docs/reference/python.md). Every other module is private and may change between releases.
"""

from funbo_engine import blas_settings  # noqa: F401
from funbo_engine.errors import Cancelled, FunBoError, InputError
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.operators.cache import OperatorCache, default_cache
from funbo_engine.presentation.text import register_displays as _register_displays
from funbo_engine.problems.limit import Limit
from funbo_engine.scripting.figures import export_result, plot_result
from funbo_engine.scripting.matrices import build_operators, far_field
from funbo_engine.study.drivers.variation import run
from funbo_engine.study.io.saving import save_study
from funbo_engine.study.io.toml import load_study, study_from_dict, study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.project.file import Project, load_project, save_project
from funbo_engine.study.result import Point, Progress, Result
from funbo_engine.version import __version__ as __version__

__all__ = [
    "Cancelled",
    "FigureSettings",
    "FunBoError",
    "InputError",
    "Limit",
    "OperatorCache",
    "Point",
    "Progress",
    "Project",
    "Result",
    "Study",
    "build_operators",
    "default_cache",
    "export_result",
    "far_field",
    "load_project",
    "load_study",
    "plot_result",
    "run",
    "save_project",
    "save_study",
    "study_from_dict",
    "study_to_dict",
]


_register_displays()
