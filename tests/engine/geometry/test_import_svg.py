"""What an SVG file shows, against areas known in closed form."""

from math import hypot, pi

import pytest

from funbo_engine import InputError
from tests.drawings import outline_of, svg_text

PLATE = '<rect x="10" y="10" width="80" height="40" {}/>'
SLOT = '<rect x="30" y="20" width="40" height="20" {}/>'
WHOLE, SLOTTED = 3200, 2400


@pytest.fixture
def read(tmp_path):
    return lambda *parts: outline_of(tmp_path / "a.svg", svg_text(*parts))


@pytest.mark.parametrize(
    ("sheet", "attributes"),
    [
        (".a{} .b{fill:white}", ""),
        ("#s{fill:white} .b{fill:black}", ""),
        (".b{fill:black} .a{fill:white}", ""),
        ("rect.b{fill:white} .a{fill:black}", 'fill="black"'),
        (".a{fill:white ! IMPORTANT} #s{fill:black}", 'style="fill:black"'),
        ("#s{fill:black!important}", 'style="fill:white!important;fill:black"'),
        ("svg > g rect[x='30']:last-child{fill:white}", ""),
        ("g :not(.c){FILL:WHITE}", ""),
        ("<![CDATA[ /* } */ @font-face{src:url('}')} .a{;;fill:/**/white;junk} ]]>", ""),
        ("@media screen{.a{fill:white}} @media print{.a{fill:black}}", ""),
        (".a{fill:white} .a:hover, .a::before{fill:black}", ""),
        (":root{--paper:white} .a{fill:var(--paper)}", ""),
        (".a{fill:var(--missing, rgb(255, 255, 255))}", ""),
        ("g{fill:white} .a{fill:inherit}", 'fill="black"'),
        ("g{color:white;fill:currentColor}", ""),
        ("@namespace s url(http://www.w3.org/2000/svg); s|g{fill:white}", ""),
    ],
)
def test_the_cascade(read, sheet, attributes):
    slot = SLOT.format(f'id="s" class="a b" {attributes}')
    outline = read(f"{PLATE.format('')}<g>{slot}</g><style>{sheet}</style>")
    assert (outline.metal.area, outline.warnings) == (SLOTTED, ())


SWATCHES = """<linearGradient id="w"><stop style="stop-color:#fff"/></linearGradient>
<radialGradient id="r" xlink:href="#w"/><linearGradient id="empty"/>
<linearGradient id="clear"><stop stop-opacity="0"/><stop stop-color="transparent"/></linearGradient>
<linearGradient id="dark"><stop stop-color="red"/><stop offset="1"/></linearGradient>"""
WHITES = [
    *("rgb(255 255 255)", "RGB(100%, 100%, 100%)", "rgba(255 255 255 / 100%)", "#FFFF"),
    *("hsl(120deg 50% 100%)", "hwb(0 100% 0%)", "oklch(1 0 0)", "lab(100 0 0)", " White "),
    *("color(srgb 1 1 1)", "#fff icc-color(p, 0, 0)", "light-dark(#fff, #000)"),
    *("url(#w)", "url('#r') black", "url(#missing) white"),
]
CLEAR = ["transparent", "#0000", "rgb(0 0 0 / 0)", "url(#clear)", "url(#empty)", "NONE"]


@pytest.mark.parametrize(
    ("paint", "area"),
    [(white, SLOTTED) for white in WHITES]
    + [(clear, WHOLE) for clear in CLEAR]
    + [(dark, WHOLE + 100) for dark in ("url(#dark)", "hsl(0 100% 50%)", "oklab(.5 0 0)")],
)
def test_paints(read, paint, area):
    painted = f'<g fill="{paint}" fill-opacity="1">{SLOT.format("")}<path d="M0 0h10v10H0"/></g>'
    outline = read(SWATCHES + PLATE.format("") + painted)
    assert (outline.metal.area, outline.warnings) == (area, ())


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (PLATE.format('opacity=".5"'), WHOLE),
        (PLATE.format("") + SLOT.format('fill="white" fill-opacity="50%"'), WHOLE),
        (PLATE.format("") + '<g opacity=".5">' + SLOT.format('fill="white"') + "</g>", WHOLE),
        ('<g opacity=".5">' + PLATE.format("") + SLOT.format('fill="white"') + "</g>", SLOTTED),
        (SLOT.format("") + '<g opacity=".1">' + PLATE.format('opacity=".1"') + "</g>", 800),
    ],
)
def test_partial_opacity_is_read_as_it_looks_and_named(read, body, area):
    outline = read(body)
    assert outline.metal.area == area
    assert "opacity" in outline.warnings[0]


ARM = hypot(60, 10)
VEE = '<path d="M5 30L65 40L5 50" fill="none" stroke="black" stroke-width="6" {}/>'
UNFIT = '<title/><foreignObject requiredExtensions="x"/>'
LINE = '<path d="M10 50H90" stroke="black" {}/>'


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (
            PLATE.format("") + '<rect/><circle/><path/><path d=""/><polygon/><rect width="9"/>',
            WHOLE,
        ),
        ('<rect width="50%" height="25%"/>', 1250),
        ('<svg width="50" height="20"><rect width="50%" height="100%"/></svg>', 500),
        ('<ellipse cx="50" cy="50" rx="10%"/>', 100 * pi),
        ('<rect width="2em" height="3pt" font-size="10"/>', 80),
        ('<rect style="width:20px;height:10px" width="1" ry="50"/>', 50 * pi),
        (LINE.format('stroke-width="10%"'), 800),
        (PLATE.format('stroke="white" stroke-width="10" paint-order="stroke"'), WHOLE),
        (PLATE.format('stroke="white" stroke-width="10" paint-order="markers"'), 2100),
        (VEE.format('stroke-miterlimit="9"'), 12 * ARM),
        (VEE.format(""), 12 * ARM - 9 * 6 * (60 / ARM) ** 2),
        ('<path d="M20 20h9v9h-9v-9" fill="none" stroke="red" stroke-width="2"/>', 71),
        ('<path d="M20 20h9v9h-9z" fill="none" stroke="red" stroke-width="2"/>', 72),
        ('<path d="M20 20h1v9" fill="none" stroke="red" stroke-width="6"/>', 66),
        ('<path d="M20 20z" stroke="red" stroke-width="6" stroke-linecap="square"/>', 36),
        ('<path d="M10. 10.H90.V50.H10.z"/>', WHOLE),
        ('<polygon points="0.,0. 1.e1,0 10.,10. 0,10."/>', 100),
        ('<rect width="10." height="10." transform="scale(2.)"/>', 400),
        ('<path d="M0 0h10v10zv10h10"/>', 100),
        ('<path d="M0 0a0 5 0 0010 0v10H0"/>', 100),
        ('<path d="M0 50a-10-10 0 0120 0"/>', 50 * pi),
        ('<svg width="40" height="40"><rect width="80" height="40"/></svg>', 1600),
        (
            '<svg width="40" height="40" overflow="visible"><rect width="80" height="40"/></svg>',
            3200,
        ),
        (
            f"<switch>{UNFIT}{SLOT.format('')}{PLATE.format('')}</switch>",
            800,
        ),
        (
            PLATE.format('clip-path="url(#c)"') + f'<clipPath id="c">{SLOT.format("")}</clipPath>',
            800,
        ),
        (SLOT.format("") + f"<metadata>{PLATE.format('')}</metadata>", 800),
    ],
)
def test_sizes_strokes_path_data_and_viewports(read, body, area):
    outline = read(body)
    assert outline.metal.area == pytest.approx(area, rel=2e-4)
    assert all("read as tracks" in warning for warning in outline.warnings)


def test_a_transform_about_an_origin(read):
    turned = PLATE.format('style="transform:rotate(.25turn);transform-origin:center"')
    assert read(turned).metal.bounds == pytest.approx((50, -90, 90, -10))


@pytest.mark.parametrize(
    "page",
    [
        'width="100mm" height="100mm" style="width:100%;height:100%"',
        'width="10CM" height="100%"',
        'height="100.mm"',
        'width="100%" style="width:400Q"',
        'width="200mm" height="100mm"',
    ],
)
def test_the_size_of_the_page(read, page):
    outline = read(PLATE.format(""), f'viewBox="0,0,100,100" {page}')
    assert outline.metal.area * outline.metres_per_unit**2 == pytest.approx(WHOLE * 1e-6)


FADING = '<linearGradient id="g"><stop/><stop stop-color="white"/></linearGradient>'


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (FADING + PLATE.format('fill="url(#g)"'), "gradient"),
        ('<pattern id="g"/>' + PLATE.format('fill="url(#g)"'), "pattern"),
        (PLATE.format('fill="url(#g)"'), "not in the file"),
        (PLATE.format('fill="copper"'), "fill that were not understood"),
        (PLATE.format('transform="turn(3)"'), "transform that were not understood"),
        (PLATE.format('filter="url(#f)"'), "filter"),
        (PLATE.format('style="clip-path:circle(9px)"'), "clip-path"),
        (LINE.format('style="marker:url(#m)"'), "markers"),
        ("<style>@import 'a.css';</style>", "other files"),
        ("<style>@media (min-width:9px){rect{fill:none}}</style>", "conditional"),
        ("<style>rect:unheard-of{fill:none}</style>", "not understood"),
        ('<path d="M0 0H9V9L4"/>', "error in their data"),
        ('<switch><g systemLanguage="de"/></switch>', "systemLanguage"),
        ('<set attributeName="fill" to="none"/>', "Animations"),
        ('<circle r="9"/>', "beyond the edge of the page"),
    ],
)
def test_what_is_left_out_is_named(read, body, words):
    assert words in read(SLOT.format("") + body).warnings[0]


@pytest.mark.parametrize(
    "body",
    [
        '<g id="a"><use href="#a"/></g>',
        '<clipPath id="a"><circle r="9" clip-path="url(#a)"/></clipPath>'
        + PLATE.format('clip-path="url(#a)"'),
    ],
)
def test_an_element_that_includes_itself(read, body):
    with pytest.raises(InputError, match="'a' includes itself"):
        read(body)
