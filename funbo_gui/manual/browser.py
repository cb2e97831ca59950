"""The view of one page, with its pictures, formulas, links and history."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QByteArray, QEvent, QSizeF, Qt, QTimer, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QFontDatabase,
    QFontInfo,
    QImage,
    QPainter,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QTextBrowser, QTextEdit

from funbo_engine.documentation.formulas import typeset
from funbo_engine.documentation.pages import all_pages
from funbo_engine.package_data import MANUAL
from funbo_gui.manual.markdown import FORMULA_SCHEME, page_html

_SCHEME = "manual"
_MARGIN = 16
_FORMULA_SCALE = 1.25
_REDRAW_MS = 150
_FOUND = "#f2c230"
_STYLE = """
h2 {{ margin-top: 22px; }}
h3, h4 {{ margin-top: 16px; }}
a {{ color: {link}; }}
code, pre {{ font-family: "{fixed}"; }}
pre {{ background-color: {shade}; white-space: pre-wrap; }}
table {{ border-collapse: collapse; border-color: gray; margin-top: 6px; margin-bottom: 6px; }}
th {{ background-color: {shade}; text-align: left; }}
"""


class PageBrowser(QTextBrowser):
    """The view of a page. A page's address is ``manual:/`` followed by its path inside docs/."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDocumentMargin(_MARGIN)
        # Qt's own source() lags behind while a page is being loaded.
        self._address, self._has_images = QUrl(), False
        self._words: Sequence[str] = ()
        self._redrawing = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._redrawing.timeout.connect(self._redraw)
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._mark_words)

    @property
    def page(self) -> str:
        return self._address.path().lstrip("/")

    def open_page(self, page: str, anchor: str = "", words: Sequence[str] = ()) -> None:
        """Open a page, highlight the ``words``, and scroll to the first one after the anchor."""
        self._words = words
        address = QUrl(f"{_SCHEME}:/{page}")
        if anchor:
            address.setFragment(anchor)
        self.setSource(address, QTextDocument.ResourceType.HtmlResource)
        self._mark_words()
        top = self.cursorForPosition(self.viewport().rect().topLeft()).position()
        places = [mark.cursor.selectionStart() for mark in self.extraSelections()]
        if below := [place for place in places if place >= top]:
            cursor = QTextCursor(self.document())
            cursor.setPosition(min(below))
            self.setTextCursor(cursor)

    def loadResource(self, kind: int, address: QUrl | str) -> Any:
        address = QUrl(address)
        if address.scheme() == FORMULA_SCHEME:
            return self._formula(bytes.fromhex(address.path()).decode())
        if kind == QTextDocument.ResourceType.ImageResource.value:
            return self._picture(self._address.resolved(address).path().lstrip("/"))
        self._address, self._has_images = address, False
        return self._style() + page_html(address.path().lstrip("/"))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._has_images and event.size().width() != event.oldSize().width():
            self._redrawing.start()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange) and self.page:
            self._redrawing.start()

    def _redraw(self) -> None:
        """Redraw the page, since pictures and formulas depend on width, colour and font size."""
        top = self.cursorForPosition(self.viewport().rect().topLeft()).position()
        self.setHtml(self.loadResource(0, self._address))
        cursor, bar = QTextCursor(self.document()), self.verticalScrollBar()
        cursor.setPosition(top)
        self.document().size()  # It completes the layout, which gives the scroll bar its range.
        bar.setValue(bar.value() + self.cursorRect(cursor).top() if top else 0)
        self._mark_words()

    def _follow(self, link: QUrl) -> None:
        target = self._address.resolved(link)
        if target.scheme() in ("http", "https"):
            QDesktopServices.openUrl(target)
        elif (page := target.path().lstrip("/")) in all_pages():
            self.open_page(page, target.fragment())

    def _mark_words(self) -> None:
        look, marks = QTextCharFormat(), []
        look.setBackground(QColor(_FOUND))
        look.setForeground(QColor("black"))
        for word in self._words:
            cursor = QTextCursor(self.document())
            while not (cursor := self.document().find(word, cursor)).isNull():
                if not self.document().characterAt(cursor.selectionStart() - 1).isalnum():
                    mark = QTextEdit.ExtraSelection()
                    mark.cursor, mark.format = cursor, look
                    marks.append(mark)
        self.setExtraSelections(marks)

    def _style(self) -> str:
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
        link, shade = self.palette().link().color(), self.palette().window().color()
        return f"<style>{_STYLE.format(link=link.name(), shade=shade.name(), fixed=fixed)}</style>"

    def _room_for(self, size: QSizeF) -> QSizeF:
        """The size in screen pixels of an image that may be no wider than the text."""
        self._has_images = True
        room = self.width() - self.verticalScrollBar().sizeHint().width() - 3 * _MARGIN
        return size * min(1.0, max(room, 100) / size.width()) * self.devicePixelRatioF()

    def _picture(self, path: str) -> QImage:
        if (image := QImage(str(MANUAL / path))).isNull():
            return image
        width = round(self._room_for(QSizeF(image.size())).width())
        image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        return image

    def _formula(self, formula: str) -> QImage:
        drawing, em = typeset(formula), _FORMULA_SCALE * QFontInfo(self.font()).pixelSize()
        # Qt puts the middle of an image a quarter of the x-height above the text's baseline.
        middle = self.fontMetrics().xHeight() / 4 / em
        half = max(drawing.ascent - middle, drawing.descent + middle)
        drawing = drawing._replace(ascent=half + middle, descent=half - middle)
        size = self._room_for(QSizeF(drawing.width, 2 * half) * em).toSize()
        image = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        svg = drawing.svg(f'fill="{self.palette().text().color().name()}"')
        with QPainter(image) as painter:
            QSvgRenderer(QByteArray(svg.encode())).render(painter)
        image.setDevicePixelRatio(self.devicePixelRatioF())
        return image
