"""The editor of a custom objective or constraint: a sum of weighted operators."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtWidgets import QLabel, QVBoxLayout

from funbo_engine import InputError
from funbo_engine.options import Complex, ListOf, Option, TypedTable, ValueType
from funbo_engine.problems.custom.options import (
    CONSTRAINT,
    FORM,
    MATRIX_LABELS,
    VECTOR_LABELS,
    Constraint,
    WeightedSum,
)
from funbo_gui.forms.fields import Field, Menu, PlainField
from funbo_gui.forms.guided_form import field_for
from funbo_gui.forms.lists import ListField

OwnNames = Callable[[], tuple[list[str], list[str]]]
"""Gives the names of the user's own matrices, and of their vectors."""
_NUMBER_WIDTH = 80
_NEW_CONSTRAINT = Constraint(quadratic={"X": 1.0}, linear={}, constant=0.0, relation="=")


class Term(NamedTuple):
    part: str
    """The part of the sum that the term belongs to, which is "quadratic" or "linear"."""
    name: str
    weight: complex


class TermField(PlainField):
    def __init__(self, own: OwnNames) -> None:
        super().__init__(
            Option("weight", Complex(), "Weight", "The weight of this term.", required=True)
        )
        self._own, self.names = own, Menu()
        self.choices: list[tuple[str, str]] = []
        self.names.setAccessibleName("Matrix or vector")
        self.names.activated.connect(self.committed)
        self.editors[0].setFixedWidth(_NUMBER_WIDTH)
        self.row.addWidget(QLabel("×"))
        self.row.addWidget(self.names, 9)

    def show_value(self, value: Term, unit: str) -> None:
        super().show_value(value.weight, unit)
        matrices, vectors = self._own()
        labels: dict[tuple[str, str], str] = {}
        for part, usual, own, note in (
            ("quadratic", MATRIX_LABELS, matrices, "your matrix"),
            ("linear", VECTOR_LABELS, vectors, "your vector"),
        ):
            labels |= {(part, name): label for name, label in usual.items()}
            labels |= {(part, name): note for name in own if name not in usual}
        labels.setdefault((value.part, value.name), "as in the study")
        self.choices = list(labels)
        self.names.clear()
        self.names.addItems([f"{name}: {label}" for (_, name), label in labels.items()])
        self.names.setCurrentIndex(self.choices.index((value.part, value.name)))

    def value(self, unit: str) -> Term:
        (part, name), weight = self.choices[self.names.currentIndex()], super().value(unit)
        if part == "quadratic" and weight.imag:
            raise InputError("only a vector can have a complex weight. Type a real number.")
        return Term(part, name, weight.real if part == "quadratic" else weight)


class FormField(Field):
    """The terms, and below them the constant and, in a constraint, the relation."""

    def __init__(self, option: Option, table: TypedTable[Any], own: OwnNames) -> None:
        super().__init__(option)
        self._table = table
        terms = Option("terms", ListOf(ValueType()), "Terms", "")
        self.terms = ListField(terms, "term", lambda: TermField(own), _unused_term, numbered=False)
        self.rest = {
            o.name: PlainField(o) for o in table.options if o.name not in ("quadratic", "linear")
        }
        self.rest["constant"].setFixedWidth(_NUMBER_WIDTH)
        self.terms.footer.addWidget(QLabel("+ constant"))
        for field in self.rest.values():
            self.terms.footer.addWidget(field)
        for part in (self.terms, *self.rest.values()):
            part.committed.connect(self.committed)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 8)
        column.addWidget(self.terms)

    def show_value(self, value: WeightedSum, unit: str) -> None:
        terms = [Term("quadratic", *pair) for pair in value.quadratic.items()]
        terms += [Term("linear", *pair) for pair in value.linear.items()]
        self.terms.show_value(terms, unit)
        for name, field in self.rest.items():
            field.show_value(value.by_name()[name], unit)

    def value(self, unit: str) -> Any:
        values: dict[str, Any] = {"quadratic": {}, "linear": {}}
        for part, name, weight in self.terms.value(unit):
            if name in values[part]:
                raise InputError(
                    f"{name} is in two terms. Choose another array, or remove one of the terms."
                )
            values[part][name] = weight
        values |= {name: field.value(unit) for name, field in self.rest.items()}
        return self._table.options_type(**values)


def _unused_term(terms: Sequence[Term]) -> list[Term]:
    usual = [Term("quadratic", name, 1.0) for name in MATRIX_LABELS]
    usual += [Term("linear", name, 1.0) for name in VECTOR_LABELS]
    taken = [term.name for term in terms]
    return [next((term for term in usual if term.name not in taken), usual[0])]


def problem_field(option: Option, own: OwnNames) -> Field:
    """The editor of any option of a kind."""
    if option.type == FORM:
        return FormField(option, FORM, own)
    if isinstance(option.type, ListOf) and option.type.item == CONSTRAINT:
        return ListField(
            option,
            "constraint",
            lambda: FormField(option, CONSTRAINT, own),
            lambda there: [_NEW_CONSTRAINT],
            remove="Remove",
        )
    return field_for(option)
