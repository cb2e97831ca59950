"""A reader who follows a tutorial in the window, takes its pictures and checks its words."""

import re
from html import unescape

import numpy as np
from markdown_it import MarkdownIt
from PIL import Image, ImageQt
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QListWidget,
    QMenu,
    QTabBar,
    QWidget,
)

from funbo_engine.package_data import MANUAL
from funbo_gui.views.view3d import View3D
from tests.gui.actions import laid_out

_NUMBER = re.compile(r"(?<![\w.])\d+(?:[.,]\d+)*")
_EXACT_COLOURS = 24


def plain(text):
    """Without markup, the marks of a menu's keys, and differences in white space."""
    text = re.sub(r"</(td|th|p)>", " ", text)
    return " ".join(unescape(re.sub(r"</?[a-z][^>]*>", "", text)).replace("&", "").split())


def unconfirmed(page, seen, other_numbers=()):
    """The bold words and the numbers of a page that none of the ``seen`` texts has.

    ``other_numbers`` are those that come from elsewhere, such as the paper. Code is not checked.
    """
    window_text, missing = "\n".join(map(plain, seen)), []
    known = {*_NUMBER.findall(window_text), *other_numbers}
    for block in MarkdownIt().enable("table").parse(page):
        bold = None
        for token in block.children or ():
            if token.type == "strong_open":
                bold = ""
            elif token.type == "strong_close":
                missing += [
                    words
                    for words in plain(bold).split(" → ")
                    if not re.search(rf"(?<!\w){re.escape(words)}(?!\w|\.\d)", window_text)
                ]
                bold = None
            elif bold is not None:
                bold += token.content or " "
            elif token.type == "text":
                missing += [n for n in _NUMBER.findall(token.content) if n not in known]
    return missing


def texts_of(widget):
    if isinstance(widget, QMenu):
        return [widget.title(), *(action.text() for action in widget.actions())]
    if not widget.isVisible():
        return []
    if isinstance(widget, QLabel | QAbstractButton | QLineEdit):
        return [widget.text()]
    if isinstance(widget, QTabBar):
        return [widget.tabText(index) for index in range(widget.count())]
    if isinstance(widget, QListWidget):
        return [widget.item(index).text() for index in range(widget.count())]
    return [widget.currentText()] if isinstance(widget, QComboBox) else []


def with_palette(picture):
    """With 256 colours, for a small file. The commonest stay exact, or grey would get a tint."""
    reduced = picture.quantize(256 - _EXACT_COLOURS, Image.Quantize.MAXCOVERAGE)
    pixels, indices = np.asarray(picture), np.array(reduced)
    palette = reduced.getpalette()[: 3 * (256 - _EXACT_COLOURS)]
    for _, colour in sorted(picture.getcolors(pixels.size))[-_EXACT_COLOURS:]:
        indices[(pixels == colour).all(axis=2)] = len(palette) // 3
        palette += colour
    result = Image.fromarray(indices)
    result.putpalette(palette)
    return result


class Reader:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.seen = qtbot, window, {}

    def read(self):
        """Remember every text that the window and its dialogs show now."""
        laid_out()
        for widget in self.window.findChildren(QWidget):
            self.seen |= dict.fromkeys(texts_of(widget))

    def dialog(self):
        self.qtbot.waitUntil(lambda: QApplication.activeModalWidget() is not None)
        self.read()
        return QApplication.activeModalWidget()

    def wait_for_answer(self):
        window = self.window
        self.qtbot.waitUntil(lambda: bool(window.document.runs) and not window.tasks.busy)
        assert window.notice.text() == ""
        self.read()

    def photograph(self, name, widget=None):
        self.qtbot.wait(400)
        self.qtbot.waitUntil(self._is_drawn)
        self.qtbot.wait(200)
        self.read()
        assert self.window.size().toTuple() == (1280, 720)
        picture = ImageQt.fromqpixmap((widget or self.window).grab()).convert("RGB")
        with_palette(picture).save(MANUAL / "images" / f"{name}.png", optimize=True)

    def check(self, page, other_numbers=()):
        text = (MANUAL / "tutorials" / f"{page}.md").read_text("utf-8")
        print("The window showed:", *filter(None, map(plain, self.seen)), sep="\n")
        missing = unconfirmed(text, self.seen, other_numbers)
        assert not missing, f"{page}.md quotes what the window did not show: {missing}"

    def _is_drawn(self):
        window, step = self.window, self.window.results_step
        views = [view for view in window.findChildren(View3D) if view.isVisible()]
        renderers = step.current.renderer, step.pattern.renderer, step.charts.chart.renderer
        return (
            not window.document.is_meshing
            and all(view.up_to_date for view in views)
            and all(renderer.idle for renderer in renderers)
        )
