import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextDocument
from PySide6.QtWidgets import QWidget

from funbo_engine.documentation.pages import all_pages, page_title
from funbo_engine.problems import KINDS
from funbo_gui.manual import browser as browser_module
from funbo_gui.manual.window import Manual
from funbo_gui.shell.theme import set_theme
from tests.gui.actions import click_entry, menu_of

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def manual(qtbot):
    qtbot.addWidget(parent := QWidget())
    manual = Manual(parent)
    with qtbot.waitActive(manual):
        manual.present("index.md")
    yield manual
    manual.close()


def click_link(qtbot, browser, words):
    cursor = browser.document().find(words)
    while not cursor.charFormat().anchorHref():
        assert not cursor.isNull(), words
        cursor = browser.document().find(words, cursor)
    cursor.setPosition(cursor.selectionStart() + 2)
    browser.setTextCursor(cursor)
    qtbot.mouseClick(browser.viewport(), LEFT, pos=browser.cursorRect(cursor).center())


def top_lines(browser):
    block = browser.cursorForPosition(QPoint(20, 0)).block()
    return [block.text(), block.next().text()]


def images(browser):
    document = browser.document()
    names = [each.toImageFormat().name() for each in document.allFormats() if each.isImageFormat()]
    kind = QTextDocument.ResourceType.ImageResource
    return [document.resource(kind, QUrl(name)) for name in names]


def lightness_of_ink(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.array(image.constBits()).reshape(-1, 4)
    return pixels[pixels[:, 3] > 100, :3].mean()


@pytest.mark.slow
def test_f1_opens_the_page_of_the_current_step(qtbot, window):
    for step, page in enumerate(["window", "wizard", "results"]):
        window.steps.setCurrentIndex(step)
        qtbot.keyClick(window, Qt.Key.Key_F1)
        (manual,) = window.findChildren(Manual)
        qtbot.waitUntil(manual.isActiveWindow)
        assert manual.browser.page == f"how-to/{page}.md"
        assert manual.contents.currentItem().text(0) == page_title(manual.browser.page)
        qtbot.keyClick(manual, Qt.Key.Key_Escape)
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
    click_entry(qtbot, menu_of(window, "Help"), "Manual")
    assert manual.isVisible() and manual.browser.page == "index.md"
    manual.close()


@pytest.mark.slow
def test_every_page_shows_with_its_pictures_and_formulas(manual):
    for page in all_pages():
        manual.browser.open_page(page)
        text = manual.browser.toPlainText()
        assert text.startswith(page_title(page)) and "Read this page with F1" not in text
        assert not any(image.isNull() for image in images(manual.browser)), page


def test_links_lead_to_a_heading_of_another_page_and_back(qtbot, manual, monkeypatch):
    browser = manual.browser
    click_link(qtbot, browser, page_title("reference/problems.md"))
    assert len(images(browser)) == len(KINDS)
    click_link(qtbot, browser, "max-gain-over-q")
    assert "max-gain-over-q" in top_lines(browser)
    browser.anchorClicked.emit(QUrl("../reference/study.md#plane_wave"))
    assert "[plane_wave]" in top_lines(browser)
    assert manual.contents.currentItem().text(0) == page_title("reference/study.md")
    qtbot.mouseClick(manual.back, LEFT)
    assert browser.page == "reference/problems.md" and "max-gain-over-q" in top_lines(browser)
    qtbot.mouseClick(manual.forward, LEFT)
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    browser.anchorClicked.emit(outside := QUrl("https://example.org/index.md"))
    assert opened == [outside] and browser.page == "reference/study.md"


def test_the_search_finds_a_generated_key_and_marks_it(qtbot, manual):
    qtbot.keyClick(manual.browser, Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(manual.focusWidget(), "Q_WEIGHT population")
    qtbot.keyClick(manual.query, Qt.Key.Key_Return)
    assert manual.results.isVisible() and "optimize-shape" in manual.results.currentItem().text()
    assert manual.browser.page == "reference/problems.md"
    marks = [mark.cursor.selectedText() for mark in manual.browser.extraSelections()]
    assert "q_weight" in marks
    assert manual.browser.viewport().rect().contains(manual.browser.cursorRect().center())
    manual.query.setText("(zzz[")
    qtbot.keyClick(manual.query, Qt.Key.Key_Return)
    assert manual.isVisible() and "No section" in manual.results.item(0).text()
    manual.query.clear()
    assert manual.contents.isVisible()


def test_a_picture_fits_the_window_and_a_formula_follows_the_theme(qtbot, manual, monkeypatch):
    browser, page_html = manual.browser, browser_module.page_html
    picture = '<p><img src="../images/window.png"></p>'
    monkeypatch.setattr(browser_module, "page_html", lambda page: page_html(page) + picture)
    browser.open_page("reference/problems.md")
    wide = images(browser)[-1].deviceIndependentSize().width()
    assert 600 < wide < browser.viewport().width()
    manual.resize(800, 500)
    qtbot.waitUntil(lambda: images(browser)[-1].deviceIndependentSize().width() < wide - 200)
    try:
        set_theme("dark")
        qtbot.waitUntil(lambda: lightness_of_ink(images(browser)[0]) > 200)
        set_theme("light")
        qtbot.waitUntil(lambda: lightness_of_ink(images(browser)[0]) < 50)
    finally:
        set_theme("system")
