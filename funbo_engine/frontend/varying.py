"""Varying a size, a position or a material value."""

from funbo_engine.study.io.vary_table import KEEP_TOGETHER, PLACES, values_option
from funbo_engine.study.model import Vary
from funbo_engine.study.variation.boxes import Contacts
from funbo_engine.study.variation.case_values import case_name, cases_of, has_margin
from funbo_engine.study.variation.parameters import (
    EDGE,
    PARAMETERS,
    present_value,
    subject,
    with_regions,
)
from funbo_engine.study.variation.plan import Plan

__all__ = [
    "EDGE",
    "KEEP_TOGETHER",
    "PARAMETERS",
    "PLACES",
    "Contacts",
    "Plan",
    "Vary",
    "case_name",
    "cases_of",
    "has_margin",
    "present_value",
    "subject",
    "values_option",
    "with_regions",
]
