"""Outlines, CAD parts and pixel masks, against areas known in closed form."""

from math import pi

import ezdxf
import numpy as np
import pytest
from PIL import Image

from funbo_engine import InputError
from funbo_engine.geometry.mesh.repair import smallest_angles
from funbo_engine.geometry.readers.load import import_file

SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def assert_area(result, square_millimetres, angle=20):
    assert result.mesh.areas.sum() == pytest.approx(square_millimetres * 1e-6, rel=1e-3)
    assert smallest_angles(result.mesh).min() > angle


@pytest.fixture
def drawing():
    return ezdxf.new(units=4)


def from_dxf(drawing, folder, fmt="asc", **options):
    drawing.saveas(folder / "a.dxf", fmt=fmt)
    return import_file(folder / "a.dxf", **options)


def from_svg(body, folder, page='width="2cm" height="2cm" viewBox="0 0 20 20"', **options):
    (folder / "a.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg" {page}>{body}</svg>')
    return import_file(folder / "a.svg", **options)


def test_loose_lines_and_an_arc_with_no_unit(tmp_path):
    drawing = ezdxf.new("R12")
    space = drawing.modelspace()
    for ends in [((0, 0), (10, 0)), ((0, 10), (0, 1e-5)), ((10, 10), (0, 10)), ((20, 0), (21, 0))]:
        space.add_line(*ends)
    space.add_arc((10, 5), 5, -90, 90)
    result = from_dxf(drawing, tmp_path, unit="mm")
    assert_area(result, 100 + 12.5 * pi)
    assert result.warnings == ("Lines that enclose nothing and were skipped: 1.",)


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_bulges_splines_and_blocks_with_an_island_in_a_hole(drawing, tmp_path, fmt):
    space = drawing.modelspace()
    space.add_lwpolyline([(-9, 0, 1), (9, 0, 1)], "xyb", close=True)
    drawing.blocks.new("hole").add_circle((0, 0), 1)
    space.add_blockref("hole", (3, 0), {"xscale": -2, "yscale": 3})
    space.add_spline().apply_construction_tool(
        ezdxf.math.rational_bspline_from_arc((3, 0), 1, 0, 360)
    )
    space.add_text("not metal")
    assert_area(from_dxf(drawing, tmp_path, fmt, unit="in"), (81 - 6 + 1) * pi)


def test_layers_take_roles(drawing, tmp_path):
    space = drawing.modelspace()
    for layer, scale, shift in (("patch", 1, (0, 0)), ("gnd", 1, (10, 3)), ("board", 4, (-9, -9))):
        corners = (np.array(SQUARE) * scale + shift).tolist()
        space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})
    result = from_dxf(drawing, tmp_path, roles={"board": "omit", "gnd": "uncontrollable"})
    assert_area(result, 200)
    assert result.mesh.areas[~result.controllable].sum() == pytest.approx(1e-4, rel=1e-5)
    rim = result.mesh.edge_lengths[result.mesh.edge_valence == 1].sum()
    assert rim == pytest.approx(0.066, rel=1e-5)


def add_box(space, x, y, width, height, **attributes):
    corners = np.array(SQUARE) / 10 * (width, height) + (x, y)
    space.add_lwpolyline(corners.tolist(), close=True, dxfattribs=attributes)


@pytest.mark.parametrize(("in_a_plate", "area"), [(False, 64 + 4), (True, 400 - 64 - 4)])
def test_four_sides_make_a_frame(drawing, tmp_path, in_a_plate, area):
    boxes = [(0, 0, 10, 2), (0, 8, 10, 2), (0, 0, 2, 10), (8, 2, 2, 6), (4, 4, 2, 2)]
    for box in boxes + in_a_plate * [(-5, -5, 20, 20)]:
        add_box(drawing.modelspace(), *box)
    result = from_dxf(drawing, tmp_path)
    assert_area(result, area)
    assert not result.warnings


def test_a_notch_or_a_hole_that_is_filled_gives_a_warning(drawing, tmp_path):
    space = drawing.modelspace()
    add_box(space, 0, 0, 10, 10)
    add_box(space, 4, 0, 2, 3)
    space.add_circle((5, 7), 1)
    space.add_line((0, 7), (10, 7))
    assert "cut no hole or notch" in from_dxf(drawing, tmp_path).warnings[0]


def test_what_a_dxf_hides_cuts_no_hole(drawing, tmp_path):
    space = drawing.modelspace()
    drawing.layers.add("Frozen").freeze()
    add_box(drawing.blocks.new("b"), 0, 0, 1, 1, layer="shown")
    add_box(space, 0, 0, 10, 10)
    add_box(space, 1, 1, 1, 1, layer="FROZEN")
    add_box(space, 3, 3, 1, 1, layer="Defpoints")
    space.add_blockref("b", (5, 5), {"layer": "Frozen"})
    space.add_blockref("b", (7, 7), {"invisible": 1})
    assert_area(from_dxf(drawing, tmp_path), 100)


def test_an_external_reference_and_an_overruled_unit_give_warnings(drawing, tmp_path):
    add_box(drawing.modelspace(), 0, 0, 10, 10)
    drawing.add_xref_def("other.dxf", "other")
    drawing.modelspace().add_blockref("other", (0, 0))
    reference, unit = from_dxf(drawing, tmp_path, unit="in").warnings
    assert "Externally referenced" in reference
    assert "0.01 m across" in unit


def test_tracks_and_hatches(drawing, tmp_path):
    space = drawing.modelspace()
    space.add_lwpolyline([(20, 0), (30, 0), (30, 10)], dxfattribs={"const_width": 1})
    space.add_hatch().paths.add_polyline_path(SQUARE)
    assert_area(from_dxf(drawing, tmp_path), 120)


def test_fine_detail_does_not_multiply_triangles(drawing, tmp_path):
    ragged = [(x, 0.002 * (n % 2)) for n, x in enumerate(np.linspace(0, 10, 3000))]
    drawing.modelspace().add_lwpolyline(ragged + SQUARE[2:], close=True)
    drawing.modelspace().add_circle((5, 5), 0.005)
    result = from_dxf(drawing, tmp_path, edge_length=1e-3)
    assert_area(result, 100)
    assert len(result.mesh.triangles) < 300
    assert "smaller than the edge length: 1" in result.warnings[0]


NESTED = 'd="M0 0H10V10H0z M2 2h4v4h-4z"'


@pytest.mark.parametrize(
    ("body", "area"),
    [
        (f"<path {NESTED}/>", 100),
        (f'<path style="fill-rule:evenodd" {NESTED}/>', 84),
        ('<path d="M0 0H10V10H0z M2 2v4h4v-4z"/>', 84),
        (f'<path fill="none" stroke="red" stroke-width=".05" {NESTED}/>', 84),
        ('<path d="M0 0Q5 10 10 0z"/>', 100 / 3),
        ('<g transform="rotate(30) scale(2 1)"><circle r="3"/></g>', 18 * pi),
        ('<rect width="10" height="10"/><circle cx="5" cy="5" r="2" fill="#fff"/>', 100 - 4 * pi),
        ('<path d="M0 0H10V10" fill="none" stroke="red" transform="scale(2)"/>', 80),
        (
            '<defs><rect id="a" width="2" height="3"/></defs>'
            '<use href="#a"/><use href="#a" x="5"/>',
            12,
        ),
        ('<rect width="2" height="3"/><g style="display:none"><circle r="9"/></g>', 6),
    ],
)
def test_svg_paint(tmp_path, body, area):
    assert_area(from_svg(body, tmp_path), area)


METAL, OTHER = '<rect width="2" height="3"/>', '<rect class="b" x="5" width="2" height="3" {}/>'


@pytest.mark.parametrize(
    "unseen",
    [
        *(f"<{tag}>{OTHER.format('')}</{tag}>" for tag in ("marker", "mask", "symbol", "flowRoot")),
        OTHER.format("") + "<style>.b{fill:none}</style>",
        OTHER.format('style="fill:None !important"'),
        '<g fill="none">' + OTHER.format('fill="inherit"') + "</g>",
        '<g opacity="0">' + OTHER.format('opacity="1"') + "</g>",
    ],
)
def test_what_an_svg_does_not_show_is_no_metal(tmp_path, unseen):
    assert_area(from_svg(METAL + unseen, tmp_path, edge_length=1e-3), 6)


@pytest.mark.parametrize(
    ("body", "box"),
    [
        (
            f'<symbol id="a" viewBox="0 0 2 3">{METAL}</symbol>'
            '<use href="#a" x="1" y="2" width="4" height="6"/>',
            [1, -8, 5, -2],
        ),
        (f'<svg x="1" width="4" height="6" viewBox="0 0 2 3">{METAL}</svg>', [1, -6, 5, 0]),
        (
            '<path d="M0 0h1" transform="scale(9)" stroke="red" stroke-width="7.559" '
            'vector-effect="non-scaling-stroke"/>',
            [0, -1, 9, 1],
        ),
        (
            '<rect width="20" height="20" fill="white"/>'
            '<rect width="9" height="5" fill="white" stroke="red" stroke-width=".05"/>',
            [0, -5, 9, 0],
        ),
    ],
)
def test_svg_rectangles_in_their_place(tmp_path, body, box):
    result = from_svg(body, tmp_path, edge_length=2e-3)
    points = result.mesh.nodes[:, :2] * 1e3
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx(box, abs=1e-3)
    assert_area(result, np.ptp(points, axis=0).prod())


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f'<mask id="c"><circle r="1"/></mask><g mask="url(#c)">{METAL}</g>', "mask"),
        ('<path d="M0 0h9" stroke="red" stroke-dasharray="1"/>', "dashes"),
        (METAL + '<use href="other.svg#a"/>', "not in the file"),
        (METAL + '<rect x="2.0001" width="2" height="3"/>', "not joined"),
    ],
)
def test_an_svg_that_is_not_read_as_it_looks_gives_a_warning(tmp_path, body, words):
    assert words in from_svg(body, tmp_path, edge_length=1e-3).warnings[0]


def test_svg_in_pixels_takes_the_given_unit_with_y_upward(tmp_path):
    body = '<g id="feed"><rect y="1" width="4" height="2"/></g><rect y="3" width="4" height="1"/>'
    page, roles = 'viewBox="0 0 50 50"', {"feed": "uncontrollable"}
    result = from_svg(body, tmp_path, page, unit="mm", roles=roles)
    assert_area(result, 12)
    assert (result.controllable == (result.mesh.centroids[:, 1] < -3e-3)).all()


def test_drawings_with_nothing_to_mesh(drawing, tmp_path):
    drawing.modelspace().add_line((0, 0), (1, 1))
    with pytest.raises(InputError, match="encloses no area"):
        from_dxf(drawing, tmp_path)
    with pytest.raises(InputError, match="encloses no area"):
        from_svg("", tmp_path)
    with pytest.raises(InputError, match="cut short"):
        from_svg("<path", tmp_path)


@pytest.mark.parametrize("name", ["pièce 1.step", "a.igs"])
def test_cad_faces_are_joined_and_sized(tmp_path, name, gmsh):
    gmsh.model.occ.addBox(0, 0, 0, 10, 20, 30)
    gmsh.model.occ.synchronize()
    gmsh.write(str(tmp_path / name))
    result = import_file(tmp_path / name, "m", edge_length=4e-3)
    assert_area(result, 2200)
    assert (result.mesh.edge_valence == 2).all()
    assert np.median(result.mesh.edge_lengths) == pytest.approx(4e-3, rel=0.2)


def test_cad_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr("funbo_engine.geometry.readers.cad.find_spec", lambda name: None)
    (tmp_path / "a.stp").write_text("ISO-10303-21;")
    with pytest.raises(InputError, match=r"pip install.*\[cad\]"):
        import_file(tmp_path / "a.stp")


def assert_mask(path, roles=None):
    result = import_file(path, roles=roles, pixel_size=2e-3)
    assert_area(result, 12)
    fixed = result.mesh.centroids[~result.controllable]
    assert fixed.mean(axis=0) == pytest.approx([-2e-3, -1e-3, 0])
    assert result.mesh.unknowns == 14


@pytest.mark.parametrize(
    "text",
    [
        "1,1,0\n2,0,0\n",
        "sep=;\r\n1,0;1,0;0\r\n2,0;0;0\r\n;;\r\n",
        "cc.\nU..",
        "# from a script\n1.0e+00  1.0e+00 0\n2 0 0\n\n",
        '"1"\t"1"\t"0"\t\n"2"\t""\t"0"\t\n',
    ],
)
def test_text_masks(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    assert_mask(tmp_path / "a.csv")


def test_a_blank_row_between_tabs_parts_the_metal(tmp_path):
    (tmp_path / "a.tsv").write_text("1\t1\n\t\n1\t1\n\t\n")
    mesh = import_file(tmp_path / "a.tsv").mesh
    assert (mesh.unknowns, np.ptp(mesh.nodes[:, 1])) == (18, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#N/A,1\n1,1", "line 1 has '#N/A'"),
        ("1,1\n1,7", "line 2 has '7'"),
        ("11\n1", "line 2 has 1 pixels"),
        ("0,0", "every pixel"),
    ],
)
def test_bad_text_masks(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        import_file(tmp_path / "a.txt")


def test_png_mask_with_a_colour_as_a_group(tmp_path):
    black, red, white, clear = (0, 0, 0, 255), (255, 0, 0, 255), (255,) * 4, (0,) * 4
    pixels = np.array([[black, black, white], [red, clear, white]], np.uint8)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    assert_mask(tmp_path / "a.png", {"#ff0000": "uncontrollable"})


@pytest.mark.parametrize(("mark", "corner"), [("", [6, -10]), ('data-origin="drawing"', [1, -5])])
def test_an_svg_is_placed_by_its_page_unless_it_keeps_its_origin(tmp_path, mark, corner):
    page = f'width="2cm" height="2cm" viewBox="-5 -5 20 20" {mark}'
    mesh = from_svg('<rect x="1" y="2" width="2" height="3"/>', tmp_path, page).mesh
    assert 1e3 * mesh.nodes.min(axis=0)[:2] == pytest.approx(corner)


def test_a_block_that_is_not_defined_gives_a_warning(drawing, tmp_path):
    add_box(drawing.modelspace(), 0, 0, 10, 10)
    drawing.modelspace().add_blockref("lost", (0, 0))
    assert from_dxf(drawing, tmp_path).warnings
