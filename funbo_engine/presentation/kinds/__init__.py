"""The presenter of each kind of problem."""

from funbo_engine.presentation.kinds.antenna import (
    GainOverQPresenter,
    GainPresenter,
    LowestLossPresenter,
    LowestQPresenter,
)
from funbo_engine.presentation.kinds.modes import ModesPresenter
from funbo_engine.presentation.kinds.pareto import ParetoPresenter
from funbo_engine.presentation.kinds.scattering import ScatteringPresenter
from funbo_engine.presentation.kinds.shape_search import ShapePresenter
from funbo_engine.presentation.kinds.simulate import SimulationPresenter
from funbo_engine.presentation.kinds.specification import SpecificationPresenter
from funbo_engine.presentation.presenter import Presenter
from funbo_engine.problems.metrics import POWERS
from funbo_engine.study.postprocess.display_units import Units
from funbo_engine.study.result import Result

PRESENTERS: dict[str, type[Presenter]] = {
    "specification": SpecificationPresenter,
    "min-q": LowestQPresenter,
    "min-dissipation": LowestLossPresenter,
    "max-gain": GainPresenter,
    "max-gain-over-q": GainOverQPresenter,
    "pareto": ParetoPresenter,
    **{f"{end}-{process}": ScatteringPresenter for end in ("max", "min") for process in POWERS},
    "simulate": SimulationPresenter,
    "optimize-shape": ShapePresenter,
    "characteristic-modes": ModesPresenter,
}
"""A kind that is not listed, such as ``custom``, is presented as a plain bound."""


def presenter_of(
    result: Result, return_loss: float | None = None, units: Units | None = None
) -> Presenter:
    """The presenter of a run that has points of its own, and so is no variation."""
    return PRESENTERS.get(result.study.problem.kind, Presenter)(result, return_loss, units)
