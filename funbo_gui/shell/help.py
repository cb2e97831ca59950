"""The offline manual, the log, and what a bug report needs."""

import logging
import os
import platform
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs
from PySide6.QtCore import Qt, QUrl, qVersion
from PySide6.QtGui import QDesktopServices, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QMessageBox, QTextBrowser, QWidget

from funbo_engine import __version__
from funbo_engine.frontend.basics import MANUAL

_FIRST_PAGES = (
    *("first-bound", "window", "import", "wizard", "problems", "results", "designs", "shapes"),
    *("export", "projects", "study"),
)


def log_path() -> Path:
    return platformdirs.user_log_path("FunBo", appauthor=False) / "funbo.log"


def start_log() -> None:
    try:
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler: logging.Handler = RotatingFileHandler(log_path(), "a", 1 << 20, 1, "utf-8")
    except OSError:
        handler = logging.StreamHandler()
    logging.basicConfig(handlers=[handler], format="%(asctime)s %(name)s: %(message)s")
    for package in ("funbo_engine", "funbo_gui"):
        logging.getLogger(package).setLevel(logging.INFO)
    logging.getLogger(__name__).info(_versions())


def _versions() -> str:
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    return f"FunBo {__version__}, Python {platform.python_version()}, Qt {qVersion()}, {system}"


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent, textFormat=Qt.TextFormat.PlainText)
    box.setWindowTitle("About FunBo")
    box.setText(
        f"{_versions()}\n\nAn independent implementation of the method of Liska, Jelinek and Capek "
        "(2021), under the MIT licence.\n\nWith a bug report, send the first line above, the study "
        f"or project, and the log:\n{log_path()}"
    )
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("FunBo manual")
        order = {name: place for place, name in enumerate(_FIRST_PAGES)}
        self._pages = sorted(MANUAL.rglob("*.md"), key=lambda p: (order.get(p.stem, 99), p))
        self.contents, self.browser = QListWidget(), QTextBrowser(openLinks=False)
        for page in self._pages:
            self.contents.addItem(page.read_text("utf-8").partition("\n")[0].lstrip("# "))
        self.contents.setFixedWidth(250)
        self.contents.setWordWrap(True)
        self.contents.setSpacing(2)
        self.browser.document().setDocumentMargin(14)
        layout = QHBoxLayout(self)
        layout.addWidget(self.contents)
        layout.addWidget(self.browser)
        self.contents.currentRowChanged.connect(self._show_page)
        self.browser.anchorClicked.connect(self._follow)
        self.contents.setCurrentRow(0)
        self.resize(1100, 660)

    def present(self) -> None:
        self.show()
        self.raise_()
        self.activateWindow()

    def _show_page(self, row: int) -> None:
        self.browser.setSource(QUrl.fromLocalFile(self._pages[row]))
        for table in self.browser.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(4)
                table.setFormat(look)

    def _follow(self, link: QUrl) -> None:
        if not link.isRelative():
            QDesktopServices.openUrl(link)
            return
        folder = self._pages[self.contents.currentRow()].parent
        if (page := Path(os.path.normpath(folder / link.path()))) in self._pages:
            self.contents.setCurrentRow(self._pages.index(page))
