"""A file has the size, the letters and the resolution that were asked for."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from funbo_engine import InputError, save_study
from funbo_engine.cli import main
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.figures import figure_bytes, figure_of, figure_warning
from funbo_engine.plots.catalogue import CHARTS, CURRENT, MATCHING, PATTERN, SURFACE, SWEEP
from tests.label_geometry import drawn_labels
from tests.small_results import LOSSY, small_view
from tests.studies import study

(CUTS,) = (plot for plot in CHARTS if plot.name == "cuts")


def page_of(figure):
    return PdfReader(io.BytesIO(figure_bytes(figure, "pdf"))).pages[0]


@pytest.mark.parametrize(
    ("width", "inches"),
    [("IEEE-1", 3.5), ("ieee-2", 7.16), (127, 5), ("252 pt", 3.5), ("4,5in", 4.5)],
)
def test_a_width_may_be_a_column_or_a_length(width, inches):
    assert FigureSettings(width=width).width_mm == pytest.approx(25.4 * inches)


def test_every_format_has_the_size_that_was_asked_for():
    settings = FigureSettings(width="ieee-1", height="2.5 in", dpi=600)
    figure = figure_of(SWEEP, small_view("sweep"), settings)
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        assert list(page_of(figure).mediabox) == pytest.approx([0, 0, 252, 180])
    picture = Image.open(io.BytesIO(figure_bytes(figure, "png")))
    assert picture.size == (2100, 1500)
    assert picture.info["dpi"] == pytest.approx((600, 600), abs=0.01)
    drawing = ElementTree.fromstring(figure_bytes(figure, "svg"))
    assert (drawing.get("width"), drawing.get("height")) == ("252pt", "180pt")


@pytest.mark.parametrize(
    ("plot", "run"), [(SURFACE, "surface"), (CURRENT, "sphere"), (SWEEP, "sweep")]
)
def test_a_pdf_is_all_vectors_with_embedded_letters_of_one_size(plot, run):
    settings = FigureSettings(width="ieee-1", font_size=9, font="serif", assumptions=False)
    figure = figure_of(plot, small_view(run), settings)
    page = page_of(figure)
    assert not list(page.images) and "Assumes" not in page.extract_text()
    fonts = page["/Resources"]["/Font"]
    assert fonts
    for font in (entry.get_object() for entry in fonts.values()):
        assert font["/Subtype"] == "/Type0" and "STIXGeneral" in font["/BaseFont"]
        assert "/FontFile2" in font["/DescendantFonts"][0].get_object()["/FontDescriptor"]
    assert {font.get_size_in_points() for *_, font in drawn_labels(figure)[0]} == {9}


@pytest.mark.parametrize("plot", [PATTERN, CUTS, MATCHING], ids=lambda plot: plot.name)
def test_a_scale_in_decibels_covers_the_range(plot):
    axes = figure_of(plot, small_view("simulation"), FigureSettings(db_range=18)).axes
    assert np.ptp(axes[-1 if plot is PATTERN else 0].get_ylim()) == pytest.approx(18, abs=0.5)


def test_a_figure_that_is_too_small_for_its_letters_says_so():
    figure = figure_of(
        CUTS, small_view("simulation"), FigureSettings(width=60, height=35, font_size=9)
    )
    assert "smaller font" in figure_warning(figure)


@pytest.mark.parametrize(
    ("values", "fix"),
    [
        ({"width": "ieee1"}, "Did you mean 'ieee-1'"),
        ({"width": 3.5}, "at least 20"),
        ({"width": "3 furlongs"}, "Use one of mm"),
        ({"width": "ieee-1", "font_size": 16}, "at least 102 mm"),
        ({"width": 500, "dpi": 1200}, "at most 609 dpi"),
        ({"height": float("nan")}, "not finite"),
        ({"db_range": -30}, "at least 3"),
        ({"font": "comic"}, "sans, serif"),
    ],
)
def test_a_bad_setting_names_its_fix(values, fix):
    with pytest.raises(InputError, match=fix):
        FigureSettings(**values)


@pytest.mark.slow
def test_the_command_line_has_the_same_choices(tmp_path, capsys):
    save_study(study("min-q", [LOSSY]), path := tmp_path / "plate.toml")
    run = ["run", str(path), "--out", str(tmp_path / "out"), "--formats", "pdf"]
    assert main([*run, "--font-size", "99"]) == 2
    assert capsys.readouterr().err.startswith("--font-size: '99' is too large")
    assert not (tmp_path / "out").exists()
    assert main(["run", str(path), "--dpi", "600"]) == 2
    assert "Add --out" in capsys.readouterr().err
    flags = "--figure-width elsevier-1 --db-range 60 --figure-assumptions false --figure-font serif"
    assert main([*run, *flags.split()]) == 0
    assert "Warning" not in capsys.readouterr().err
    for file in (tmp_path / "out").glob("*.pdf"):
        page = PdfReader(file).pages[0]
        assert page.mediabox.width == pytest.approx(90 / 25.4 * 72)
        assert "Assumes" not in page.extract_text()
    assert "−50" in PdfReader(tmp_path / "out/pattern.pdf").pages[0].extract_text()
