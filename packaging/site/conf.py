"""Sphinx's settings for the manual: python packaging/bootstrap.py manual"""

from html import escape

from docutils import nodes
from sphinx.util import logging

from funbo_engine import __version__
from funbo_engine.documentation.formulas import typeset
from funbo_engine.documentation.pages import FRONT_PAGE, contents, page_text
from funbo_engine.package_data import RESOURCES

project = "FunBo"
release = __version__
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
highlight_language = "text"
smartquotes = False  # It would turn the -- of a flag into a dash.

html_theme = "furo"
html_title = f"FunBo {release}"
html_favicon = str(RESOURCES / "icons" / "funbo.svg")
html_math_renderer = "drawn"
html_show_copyright = False
html_copy_source = False
html_use_index = False

_FORMULA_SCALE = 1.15


def _fill_in(app, name, source):
    source[0] = page_text(f"{name}.md")
    if f"{name}.md" == FRONT_PAGE:
        for heading, pages in contents().items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {heading}", "", *pages, "```", ""]
            source[0] += "\n".join(lines)


def _drawn(node):
    try:
        drawing = typeset(node.astext())
    except ValueError as error:
        logging.getLogger(__name__).warning("%s", error, location=node)
        return escape(node.astext())
    width, descent = (f"{_FORMULA_SCALE * size:.3f}em" for size in (drawing.width, drawing.descent))
    return drawing.svg(
        f'role="img" aria-label="{escape(node.astext().strip())}" fill="currentColor" '
        f'style="width: {width}; max-width: 100%; vertical-align: -{descent}"'
    )


def _inline_formula(writer, node):
    writer.body.append(_drawn(node))
    raise nodes.SkipNode


def _displayed_formula(writer, node):
    writer.body.append(f'<p style="text-align: center">{_drawn(node)}</p>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", _fill_in)
    app.add_html_math_renderer("drawn", (_inline_formula, None), (_displayed_formula, None))
