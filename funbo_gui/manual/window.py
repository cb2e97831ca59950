"""The manual's window: the contents or the search results, beside the page."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QStackedWidget,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.documentation.pages import FRONT_PAGE, contents, page_title
from funbo_gui.manual.browser import PageBrowser
from funbo_gui.manual.markdown import Section
from funbo_gui.manual.search import excerpt, search, search_words

_PAGE = Qt.ItemDataRole.UserRole
_SIDE_WIDTH = 290
_MOST_RESULTS = 50


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("FunBo manual")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.browser = PageBrowser()
        self.contents = QTreeWidget()
        self.query = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.results = QListWidget()
        self.back = self._arrow(Qt.ArrowType.LeftArrow, "Back", QKeySequence.StandardKey.Back)
        self.forward = self._arrow(
            Qt.ArrowType.RightArrow, "Forward", QKeySequence.StandardKey.Forward
        )
        self._lists = QStackedWidget()
        self._entries: dict[str, QTreeWidgetItem] = {}
        self._found: list[Section] = []
        self._list_pages()
        self._lay_out()
        self.back.clicked.connect(self.browser.backward)
        self.forward.clicked.connect(self.browser.forward)
        self.browser.backwardAvailable.connect(self.back.setEnabled)
        self.browser.forwardAvailable.connect(self.forward.setEnabled)
        self.browser.sourceChanged.connect(self._mark_page)
        self.contents.currentItemChanged.connect(self._open_entry)
        self.results.currentRowChanged.connect(self._open_result)
        self.query.textChanged.connect(self._search)
        self.query.returnPressed.connect(self._next_result)
        QShortcut(QKeySequence.StandardKey.Find, self, self._focus_query)

    def present(self, page: str) -> None:
        self.show()
        self.query.clear()
        if page != self.browser.page:
            self.browser.open_page(page)
        self.browser.setFocus()
        self.raise_()
        self.activateWindow()

    def _arrow(self, arrow: Qt.ArrowType, name: str, key: QKeySequence.StandardKey) -> QToolButton:
        button = QToolButton(arrowType=arrow)
        button.setToolTip(name)
        button.setAccessibleName(name)
        button.setShortcut(key)
        button.setEnabled(False)
        return button

    def _list_pages(self) -> None:
        self._add_entry(self.contents.invisibleRootItem(), FRONT_PAGE)
        for heading, pages in contents().items():
            section = QTreeWidgetItem(self.contents, [heading])
            font = section.font(0)
            font.setBold(True)
            section.setFont(0, font)
            section.setFlags(Qt.ItemFlag.ItemIsEnabled)
            for page in pages:
                self._add_entry(section, page)
        self.contents.expandAll()

    def _add_entry(self, parent: QTreeWidgetItem, page: str) -> None:
        entry = self._entries[page] = QTreeWidgetItem(parent, [page_title(page)])
        entry.setData(0, _PAGE, page)
        entry.setToolTip(0, entry.text(0))

    def _lay_out(self) -> None:
        top, side, layout = QHBoxLayout(), QVBoxLayout(), QHBoxLayout(self)
        for widget in (self.back, self.forward, self.query):
            top.addWidget(widget)
        self.contents.setHeaderHidden(True)
        self.contents.setIndentation(14)
        self.results.setWordWrap(True)
        self.results.setAlternatingRowColors(True)
        self.results.setSpacing(2)
        self.results.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._lists.addWidget(self.contents)
        self._lists.addWidget(self.results)
        self._lists.setFixedWidth(_SIDE_WIDTH)
        side.addLayout(top)
        side.addWidget(self._lists)
        layout.addLayout(side)
        layout.addWidget(self.browser, 1)
        self.resize(1160, 660)

    def _mark_page(self) -> None:
        self.contents.setCurrentItem(self._entries[self.browser.page])

    def _open_entry(self, entry: QTreeWidgetItem) -> None:
        if (page := entry.data(0, _PAGE)) and page != self.browser.page:
            self.browser.open_page(page)

    def _focus_query(self) -> None:
        self.query.setFocus()
        self.query.selectAll()

    def _search(self) -> None:
        words = search_words(self.query.text())
        self.results.clear()
        self._found = search(words)[:_MOST_RESULTS]
        for section in self._found:
            place = " › ".join(
                dict.fromkeys((self._entries[section.page].text(0), section.heading))
            )
            self.results.addItem(f"{place}\n{excerpt(section, words)}")
        if not self._found:
            nothing = QListWidgetItem("No section has all of these words.", self.results)
            nothing.setFlags(Qt.ItemFlag.NoItemFlags)
        self._lists.setCurrentWidget(self.results if words else self.contents)

    def _next_result(self) -> None:
        if self._found:
            self.results.setCurrentRow((self.results.currentRow() + 1) % len(self._found))

    def _open_result(self, row: int) -> None:
        if 0 <= row < min(len(self._found), self.results.count()):
            section = self._found[row]
            self.browser.open_page(section.page, section.anchor, search_words(self.query.text()))
