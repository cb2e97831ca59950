"""The shapes that a region can have, each declared with its options."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from funbo_engine.arrays import Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.board_model.choices import BoardChoices
from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.meshers import basic_shapes, grids
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.geometry.readers.load import GROUP_ROLES, Imported, import_file
from funbo_engine.options import (
    Choice,
    Context,
    Count,
    FilePath,
    Flag,
    Length,
    LengthUnit,
    ListOf,
    Named,
    Option,
    Options,
    Text,
    ValueType,
    exactly,
)


@dataclass(frozen=True, eq=False)
class Surface:
    """A meshed shape about its own origin."""

    mesh: Mesh
    controllable: Mask | None = None
    """Whether each triangle is controllable, if the shape decides that. None leaves it
    to the role.
    """
    notes: tuple[str, ...] = ()


class ShapeOptions(Options):
    """The base of each shape's options."""

    edge_length: float | None = None
    """The size of triangle that was asked for. It is None in a shape that offers no such choice."""

    @property
    def may_fix_metal(self) -> bool:
        """Whether the shape itself may make triangles uncontrollable. No meshing is needed."""
        return False

    def build(self) -> Surface:
        """Mesh the shape about its own origin."""
        raise NotImplementedError


@dataclass(frozen=True)
class Shape:
    name: str
    title: str
    options_type: type[ShapeOptions]

    @property
    def options(self) -> tuple[Option, ...]:
        return self.options_type.declared()


@dataclass(frozen=True)
class PixelRows(ValueType):
    """The rows of a pixel grid as strings, top first: C controllable, U uncontrollable, . empty."""

    def parse(self, raw: object, context: Context) -> tuple[str, ...]:
        rows = tuple(row.strip().upper() for row in ListOf(Text(), 1).parse(raw, context))
        for number, row in enumerate(rows, start=1):
            if stray := set(row) - set("CU."):
                raise InputError(f"row {number} has {min(stray)!r}. Use only C, U and a dot.")
            if len(row) != len(rows[0]):
                raise InputError(
                    f"row {number} has {len(row)} pixels and row 1 has {len(rows[0])}. "
                    "Make them equal, with dots for empty pixels."
                )
        return rows

    def dump(self, value: tuple[str, ...], context: Context) -> list[str]:
        return list(value)


_SIZE = Option(
    "size",
    exactly(2, Length(positive=True)),
    "Size",
    "The size of the shape along x and y.",
    required=True,
    suggested=(0.1, 0.05),
)

_EDGE = Option(
    "edge_length",
    Length(positive=True),
    "Edge length",
    "The size of a mesh cell. If it is given, it replaces any number of mesh cells or "
    "subdivisions.",
    suggested=0.005,
    purpose="mesh",
)
_GRADED = Option(
    "graded",
    Flag(),
    "Finer at the edges",
    "The mesh cells get smaller toward the edges of the metal, where the current is strongest. "
    "This is called a graded mesh.",
    False,
    purpose="mesh",
)
_RADIUS = Option(
    "radius",
    Length(positive=True),
    "Radius",
    "The radius of the shape.",
    required=True,
    suggested=0.05,
)
_PIXELS = Option(
    "pixels",
    exactly(2, Count()),
    "Mesh cells",
    "The number of mesh cells along x and y. Each cell has four triangles.",
    default=(10, 5),
    purpose="mesh",
)
_ROWS = Option(
    "rows",
    PixelRows(),
    "Pixels",
    "Each string is one row of pixels, starting from the top. C is antenna area (controllable), "
    "U is fixed metal (uncontrollable), and a dot is empty.",
    required=True,
    suggested=("C" * 10,) * 5,
)
_SUBDIVISIONS = Option(
    "subdivisions",
    Count(0, 6),
    "Subdivisions",
    "The mesh is an icosahedron that is subdivided this many times. With n subdivisions it has "
    "20·4ⁿ triangles.",
    default=2,
    purpose="mesh",
)
_HEIGHT = replace(_RADIUS, name="height", label="Height", help="The size of the shape along z.")
_CAPS = Option("caps", Flag(), "Closed ends", "Each end of the cylinder is closed by a disc.", True)
_BOX_SIZE = replace(
    _SIZE,
    type=exactly(3, Length(positive=True)),
    help="The size of the shape along x, y and z.",
    suggested=(0.1, 0.05, 0.02),
)
_RING = ListOf(exactly(2, Length()), 3, 10_000)
_POINTS = Option(
    "points",
    _RING,
    "Corners",
    "The corners of the outline, in order. Each is given as [x, y].",
    required=True,
    suggested=((-0.05, -0.025), (0.05, -0.025), (0.0, 0.04)),
)
_HOLES = Option(
    "holes",
    ListOf(_RING, 0, 1000),
    "Holes",
    "The holes in the polygon. Each is a list of its corners.",
    (),
)
_PATH = Option(
    "path",
    FilePath(),
    "File",
    "The file to import. It may hold a mesh, a drawing or a pixel mask.",
    required=True,
)
_UNIT = Option(
    "unit",
    LengthUnit(),
    "Unit",
    "The unit of the file's coordinates. It is used if the file states no unit of its own.",
    suggested="mm",
)
_OVERRIDE_UNIT = Option(
    "override_unit",
    Flag(),
    "Override its unit",
    "The unit that you give is used even if the file states a different one.",
    False,
)
_GROUPS = Option(
    "groups",
    Named(Choice(GROUP_ROLES)),
    "Groups",
    "The role of each group or layer, by its name: controllable (antenna area), uncontrollable "
    "(fixed metal) or omit (left out).",
)
_FILE_EDGE = Option(
    "edge_length",
    Length(positive=True),
    "Edge length",
    "The size of the triangles. A drawing is meshed to this size, and a mesh is remeshed to it.",
    purpose="mesh",
)


def _is_mask(path: Path | None) -> bool:
    suffix = "" if path is None else Path(path).suffix.lower()
    return suffix in (*FORMATS["masks.text"][1], *FORMATS["masks.image"][1])


_PIXEL_SIZE = Option(
    "pixel_size",
    Length(positive=True),
    "Pixel size",
    "The side of one pixel of a mask. By default it is one unit of the file, such as 1 mm.",
    matters=lambda values: _is_mask(values["path"]),
)

Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class RectangleOptions(ShapeOptions):
    size: Annotated[tuple[float, float], _SIZE]
    pixels: Annotated[tuple[int, int], _PIXELS]
    edge_length: Annotated[float | None, _EDGE]
    graded: Annotated[bool, _GRADED]

    def pixel_counts(self) -> list[int]:
        """The number of pixels along x and y, whichever option sets them."""
        if self.edge_length is None:
            return list(self.pixels)
        return grids.pixel_counts(self.size, self.edge_length)

    def build(self) -> Surface:
        return Surface(grids.rectangle(self.size, self.pixel_counts(), self.graded))


@dataclass(frozen=True, kw_only=True)
class PixelGridOptions(ShapeOptions):
    size: Annotated[tuple[float, float], _SIZE]
    rows: Annotated[tuple[str, ...], _ROWS]

    @property
    def may_fix_metal(self) -> bool:
        return "U" in "".join(self.rows)

    def pixel_counts(self) -> list[int]:
        return [len(self.rows[0]), len(self.rows)]

    def build(self) -> Surface:
        if not "".join(self.rows).strip("."):
            raise InputError("every pixel is empty. Paint some, or remove the region.")
        whole = grids.rectangle(self.size, self.pixel_counts())
        letters = np.repeat(list("".join(reversed(self.rows))), 4)
        filled = letters != "."
        return Surface(whole.selected(filled), letters[filled] == "C")


@dataclass(frozen=True, kw_only=True)
class SphereOptions(ShapeOptions):
    radius: Annotated[float, _RADIUS]
    subdivisions: Annotated[int, _SUBDIVISIONS]
    edge_length: Annotated[float | None, _EDGE]

    def subdivision_count(self) -> int:
        """The number of subdivisions, whichever option sets it."""
        if self.edge_length is None:
            return self.subdivisions
        # The mean edge is about 1.2 radii over 2ⁿ.
        return round(math.log2(min(max(1.2 * self.radius / self.edge_length, 1), 2.0**100)))

    def build(self) -> Surface:
        subdivisions = self.subdivision_count()
        check_triangle_count(20 * 4.0**subdivisions)
        return Surface(grids.sphere(self.radius, subdivisions))


@dataclass(frozen=True, kw_only=True)
class DiscOptions(ShapeOptions):
    radius: Annotated[float, _RADIUS]
    edge_length: Annotated[float | None, _EDGE]
    graded: Annotated[bool, _GRADED]

    def build(self) -> Surface:
        return Surface(basic_shapes.disc(self.radius, self.edge_length, self.graded))


@dataclass(frozen=True, kw_only=True)
class CylinderOptions(ShapeOptions):
    radius: Annotated[float, _RADIUS]
    height: Annotated[float, _HEIGHT]
    edge_length: Annotated[float | None, _EDGE]
    caps: Annotated[bool, _CAPS]
    graded: Annotated[bool, _GRADED]

    def build(self) -> Surface:
        return Surface(
            basic_shapes.cylinder(
                self.radius, self.height, self.edge_length, self.caps, self.graded
            )
        )


@dataclass(frozen=True, kw_only=True)
class BoxOptions(ShapeOptions):
    size: Annotated[tuple[float, float, float], _BOX_SIZE]
    edge_length: Annotated[float | None, _EDGE]

    def build(self) -> Surface:
        return Surface(basic_shapes.box(self.size, self.edge_length))


@dataclass(frozen=True, kw_only=True)
class PolygonOptions(ShapeOptions):
    points: Annotated[Ring, _POINTS]
    holes: Annotated[tuple[Ring, ...], _HOLES]
    edge_length: Annotated[float | None, _EDGE]
    graded: Annotated[bool, _GRADED]

    def build(self) -> Surface:
        return Surface(basic_shapes.polygon(self.points, self.holes, self.edge_length, self.graded))


@dataclass(frozen=True, kw_only=True)
class FileOptions(ShapeOptions):
    path: Annotated[Path | None, _PATH]
    """The path is None only in the window, before a file has been chosen."""
    unit: Annotated[str | None, _UNIT]
    override_unit: Annotated[bool, _OVERRIDE_UNIT]
    groups: Annotated[Mapping[str, str] | None, _GROUPS]
    edge_length: Annotated[float | None, _FILE_EDGE]
    pixel_size: Annotated[float | None, _PIXEL_SIZE]

    @property
    def may_fix_metal(self) -> bool:
        # A table of pixels can make some of them uncontrollable, which the study does not show.
        suffix = "" if self.path is None else Path(self.path).suffix.lower()
        return bool(self.groups) or suffix in FORMATS["masks.text"][1]

    def imported(self, exactly: bool = False, as_solid: bool = False) -> Imported:
        if self.path is None:
            raise InputError(
                "no file is chosen. Give the path of a mesh, a drawing or a pixel mask."
            )
        return import_file(
            self.path,
            self.unit,
            self.groups,
            self.edge_length,
            self.pixel_size,
            self.override_unit,
            exactly,
            as_solid,
        )

    def build(self) -> Surface:
        file = self.imported()
        return Surface(file.mesh, file.controllable, file.warnings)


@dataclass(frozen=True, kw_only=True)
class BoardOptions(BoardChoices, ShapeOptions):
    """The options of a board's metal. ``board_model/regions.py`` adds its substrate."""

    @property
    def may_fix_metal(self) -> bool:
        return True

    def build(self, feeds: Sequence[Reals] = ()) -> Surface:
        """Mesh the metal, with a line of edges between the two points of each of the ``feeds``."""
        from funbo_engine.geometry.board_model.triangles import meshed_metal

        model = model_of(self)
        return Surface(*meshed_metal(model, self.edge_length, feeds), model.warnings)

    def true_surface(self) -> Surface:
        from funbo_engine.geometry.board_model.triangles import bare_metal

        model = model_of(self)
        return Surface(*bare_metal(model), model.warnings)


RoundOptions = SphereOptions | DiscOptions | CylinderOptions
GridOptions = RectangleOptions | PixelGridOptions
SizedOptions = GridOptions | BoxOptions

SHAPES = {
    shape.name: shape
    for shape in (
        Shape("rectangle", "Rectangle", RectangleOptions),
        Shape("pixels", "Pixel grid", PixelGridOptions),
        Shape("sphere", "Sphere", SphereOptions),
        Shape("disc", "Disc", DiscOptions),
        Shape("cylinder", "Cylinder", CylinderOptions),
        Shape("box", "Box", BoxOptions),
        Shape("polygon", "Polygon", PolygonOptions),
        Shape("file", "Imported file", FileOptions),
        Shape("board", "Circuit board", BoardOptions),
    )
}
