"""A figure as its file will look. It is drawn off the window's thread."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from funbo_engine.export.figure_settings import MM_AN_INCH, FigureSettings
from funbo_engine.plots.view import View
from funbo_gui.tasks.render_worker import Latest

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

_PIXELS, _MARGIN, _OUTDATED_OPACITY = 1500, 12, 0.35


class Proof(NamedTuple):
    image: QImage
    millimetres: QSizeF
    warning: str


def _draw(plot: "Plot", view: View, settings: FigureSettings, is_vector: bool) -> Proof:
    from funbo_engine.export.figures import figure_bytes, figure_of, figure_warning

    figure = figure_of(plot, view, settings)
    inches, warning = figure.get_size_inches(), figure_warning(figure)
    # A resolution that is too low should look it.
    dpi = _PIXELS / inches.max() if is_vector else min(_PIXELS / inches.max(), settings.dpi)
    image = QImage.fromData(figure_bytes(figure, "png", dpi))
    return Proof(image, QSizeF(*(MM_AN_INCH * inches)), warning)


class FigurePreview(QWidget):
    drawn = Signal()
    """Emitted when the preview shows the latest request."""

    def __init__(self) -> None:
        super().__init__()
        self.proof: Proof | None = None
        self.renderer = Latest(self)
        self._at_print_size = self._is_wanted = False
        self.renderer.ready.connect(self._take)
        self.setMinimumSize(420, 320)
        self.setAccessibleName("Preview of the figure")

    @property
    def up_to_date(self) -> bool:
        return self._is_wanted and self.proof is not None and self.renderer.idle

    def show_figure(
        self, plot: "Plot", view: View, settings: FigureSettings, is_vector: bool
    ) -> None:
        self._is_wanted = True
        self.renderer.request(partial(_draw, plot, view, settings, is_vector))
        self.update()

    def clear(self) -> None:
        self.proof, self._is_wanted = None, False
        self.update()

    def set_print_size(self, is_on: bool) -> None:
        self._at_print_size = is_on
        self.update()

    def paper(self) -> QRectF:
        """Where the figure is in this widget. One that is too large for it is always shrunk."""
        assert self.proof is not None
        room = QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        size = self.proof.millimetres.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
        printed = self.proof.millimetres * (self.screen().physicalDotsPerInch() / MM_AN_INCH)
        paper = QRectF()
        paper.setSize(printed if self._at_print_size and printed.width() < size.width() else size)
        paper.moveCenter(room.center())
        return paper

    def _take(self, proof: Proof) -> None:
        if self._is_wanted:
            self.proof = proof
            self.update()
        if self.up_to_date:
            self.drawn.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().window().color().darker(125))
        if self.proof is None:
            words = "Drawing the figure…" if self._is_wanted else ""
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)
            return
        paper = self.paper().toRect()
        image = self.proof.image.scaled(
            paper.size() * self.devicePixelRatioF(), mode=Qt.TransformationMode.SmoothTransformation
        )
        painter.setOpacity(1 if self.up_to_date else _OUTDATED_OPACITY)
        painter.drawImage(paper, image)
