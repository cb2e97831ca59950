"""The buttons under a result that has no answer, or whose limit has not converged."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from funbo_engine.problems.limit import Shortfall
from funbo_engine.study.postprocess.summary import UNANSWERED
from funbo_engine.study.result import Point
from funbo_gui.document import Document
from funbo_gui.forms.fields import discard
from funbo_gui.remedies.offers import Offer, more_unknowns, offers
from funbo_gui.tolerance import USE_AUTOMATIC_MESH

_CHANGES = "Makes this change and computes again. Undo takes the change back."
_SHOWS = "Opens the place where you can change this."


class RemedyButtons(QWidget):
    applied = Signal()
    """Emitted when the study has been changed, and should be computed."""
    place_requested = Signal(object)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[object, ...] = ()
        self.buttons: list[QPushButton] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)
        self.hide()

    def show_for(self, point: Point | None) -> None:
        """Offer remedies for ``point``, which must belong to the present study.

        None offers nothing.
        """
        study, structure = self._document.study, self._document.structure
        diagnosis = point.diagnosis if point is not None and point.status in UNANSWERED else None
        ran_out = bool(point and point.limit and point.limit.shortfall == Shortfall.EFFORT)
        if (diagnosis, ran_out, study) == self._shown:
            return
        self._shown = diagnosis, ran_out, study
        while self.buttons:
            discard(self.buttons.pop())
        found = offers(diagnosis, study, structure) if diagnosis else []
        if ran_out and structure is not None and structure.automatic is not None:
            found += more_unknowns(study, structure)
        # The automatic mesh has a button of its own, which also stands beside answers.
        found = [offer for offer in found if offer.text != USE_AUTOMATIC_MESH]
        for offer in sorted(found, key=lambda offer: offer.study is None):
            button = QPushButton(offer.text)
            button.setToolTip(_SHOWS if offer.study is None else _CHANGES)
            button.clicked.connect(partial(self._take, offer))
            self._column.addWidget(button)
            self.buttons.append(button)
        self.setVisible(bool(self.buttons))

    def _take(self, offer: Offer) -> None:
        if offer.study is None:
            self.place_requested.emit(offer.place)
        else:
            self._document.edit(offer.study, offer.text)
            self.applied.emit()
