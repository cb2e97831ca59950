"""A typeset formula."""

import io

from PySide6.QtCore import QEvent
from PySide6.QtGui import QImage, QPixmap, QShowEvent
from PySide6.QtWidgets import QLabel


class Formula(QLabel):
    """Typesets only while visible, which keeps matplotlib out of the launch."""

    def __init__(self) -> None:
        super().__init__(margin=8)
        self._mathtext = ""
        self._drawn: tuple[str, str] | None = None

    def show_formula(self, mathtext: str) -> None:
        self._mathtext = mathtext
        self._typeset()

    def showEvent(self, event: QShowEvent) -> None:
        self._typeset()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._typeset()

    def _typeset(self) -> None:
        colour = self.palette().text().color().name()
        if not self.isVisible() or self._drawn == (self._mathtext, colour):
            return
        from matplotlib.figure import Figure

        self._drawn = self._mathtext, colour
        figure, image, ratio = Figure(), io.BytesIO(), self.devicePixelRatioF()
        figure.text(0, 0, f"${self._mathtext}$", color=colour, size=14, math_fontfamily="cm")
        figure.savefig(image, dpi=96 * ratio, transparent=True, bbox_inches="tight")
        pixmap = QPixmap.fromImage(QImage.fromData(image.getvalue()))
        pixmap.setDevicePixelRatio(ratio)
        self.setPixmap(pixmap)
