"""A result's values and currents, and what they mean in words."""

from funbo_engine.export.formats import DEFAULT_FORMATS
from funbo_engine.problems.bandwidth import RETURN_LOSS
from funbo_engine.study.design.loading import load_design
from funbo_engine.study.postprocess.assumptions import material_name, surroundings
from funbo_engine.study.postprocess.currents import labelled_currents
from funbo_engine.study.postprocess.display_units import Units, units_of
from funbo_engine.study.postprocess.front_text import front_keys
from funbo_engine.study.postprocess.interpretation import has_bandwidth, interpretation
from funbo_engine.study.postprocess.matching import response_of
from funbo_engine.study.postprocess.metric_values import (
    frequency_index,
    main_metric,
    readable_metrics,
    return_loss_of,
)
from funbo_engine.study.postprocess.summary import (
    FINISHED_METAL,
    UNANSWERED,
    conditions,
    design_warnings,
    frequency_text,
    headline,
    incompleteness,
    limit_rows,
    mesh_caveat,
    metric_rows,
    status_text,
    vector_name,
)
from funbo_engine.study.postprocess.verdict_text import all_bands, model_assumptions
from funbo_engine.study.result import Design, Point, Result
from funbo_engine.units import prefixed

__all__ = [
    "DEFAULT_FORMATS",
    "FINISHED_METAL",
    "RETURN_LOSS",
    "UNANSWERED",
    "Design",
    "Point",
    "Result",
    "Units",
    "all_bands",
    "conditions",
    "design_warnings",
    "frequency_index",
    "frequency_text",
    "front_keys",
    "has_bandwidth",
    "headline",
    "incompleteness",
    "interpretation",
    "labelled_currents",
    "limit_rows",
    "load_design",
    "main_metric",
    "material_name",
    "mesh_caveat",
    "metric_rows",
    "model_assumptions",
    "prefixed",
    "readable_metrics",
    "response_of",
    "return_loss_of",
    "status_text",
    "surroundings",
    "units_of",
    "vector_name",
]
