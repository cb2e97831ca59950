"""The wizard's pages, and on which of them each declared option appears."""

from dataclasses import replace
from typing import Any, NamedTuple

from funbo_engine.options import Option
from funbo_engine.problems.kind import Kind


class PageWords(NamedTuple):
    name: str
    term: str
    """What the paper calls it."""
    help: str


PAGES = {
    "goal": PageWords(
        "Question", "objective", "Choose what you want to know about the region that you drew."
    ),
    "operators": PageWords(
        "Source and model",
        "excitation and operators",
        "The model is a set of matrices that give the power and the stored energy of any current. "
        "You can usually leave it as it is.",
    ),
    "constraints": PageWords(
        "Requirements",
        "quadratic constraints",
        "Say what else the design must do. A requirement can never improve the best possible "
        "value.",
    ),
    "affine": PageWords(
        "Fixed parts and nulls",
        "affine constraints",
        "Say which parts the design may not change, and in which directions it must not radiate.",
    ),
    "vary": PageWords(
        "Vary",
        "parameter sweep",
        "See how the answer changes with a size, a position or a material. This is optional.",
    ),
    "review": PageWords(
        "Review", "problem statement", "Check your choices, and see the problem that they lead to."
    ),
}
_PAGE_BY_PURPOSE = {
    "operators": "operators",
    "constraint": "constraints",
    "affine": "affine",
    "fine-tuning": "review",
}


class Place(NamedTuple):
    """Where the user can change something."""

    page: str
    option: str = ""


GEOMETRY, FREQUENCY = Place("geometry"), Place("frequency")
"""These two places lie outside the wizard's pages."""


def page_of(kind: Kind[Any], name: str) -> str:
    """The page of the option with that name. Any other key belongs to the choice of the kind."""
    purpose = next((option.purpose for option in kind.options if option.name == name), "main")
    # A kind that solves no QCQP has no solver to tune.
    if purpose == "fine-tuning" and kind.formulate is None:
        return "goal"
    return _PAGE_BY_PURPOSE.get(purpose, "goal")


def options_on(kind: Kind[Any], page: str) -> list[Option]:
    """The options of a kind that belong on a page, each with the help that is meant for a form."""
    return [
        option if option.form_help is None else replace(option, help=option.form_help)
        for option in kind.options
        if page_of(kind, option.name) == page
    ]
