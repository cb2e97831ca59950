"""The manual's pages and formulas."""

from funbo_engine.documentation.formulas import typeset
from funbo_engine.documentation.pages import (
    FRONT_PAGE,
    all_pages,
    contents,
    page_text,
    page_title,
)
from funbo_engine.package_data import MANUAL

__all__ = ["FRONT_PAGE", "MANUAL", "all_pages", "contents", "page_text", "page_title", "typeset"]
