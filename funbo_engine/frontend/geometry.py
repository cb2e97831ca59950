"""Regions, their meshes and files, and what is placed on them: feeds and waves."""

from funbo_engine.geometry.board_model.packing import is_board_path
from funbo_engine.geometry.boards.reading import BOARD_SUFFIXES
from funbo_engine.geometry.materials import DIELECTRICS, METALS, PERFECT_CONDUCTOR
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.geometry.readers.load import GROUP_ROLES, import_file
from funbo_engine.geometry.region import REGION_OPTIONS, ROLES, SHAPE, Region
from funbo_engine.geometry.shapes import (
    SHAPES,
    BoardOptions,
    CylinderOptions,
    FileOptions,
    GridOptions,
    PixelGridOptions,
    PolygonOptions,
)
from funbo_engine.geometry.solids.substrates import (
    BOARD_THICKNESS,
    needs_thickness,
    substrate_under,
)
from funbo_engine.geometry.structure import Structure, with_marks
from funbo_engine.monitor import cancellable_meshing
from funbo_engine.operators.excitation.delta_gap import Feed, Seat, feed_seats, is_bypassed
from funbo_engine.operators.excitation.feed_picking import feed_at, feed_at_foot, feed_between
from funbo_engine.operators.excitation.plane_wave import (
    PlaneWave,
    polarization_vector,
    spherical_frame,
    unit,
)

__all__ = [
    "BOARD_SUFFIXES",
    "BOARD_THICKNESS",
    "DIELECTRICS",
    "FORMATS",
    "GROUP_ROLES",
    "METALS",
    "PERFECT_CONDUCTOR",
    "REGION_OPTIONS",
    "ROLES",
    "SHAPE",
    "SHAPES",
    "BoardOptions",
    "CylinderOptions",
    "Feed",
    "FileOptions",
    "GridOptions",
    "Mesh",
    "PixelGridOptions",
    "PlaneWave",
    "PolygonOptions",
    "Region",
    "Seat",
    "Structure",
    "cancellable_meshing",
    "feed_at",
    "feed_at_foot",
    "feed_between",
    "feed_seats",
    "import_file",
    "is_board_path",
    "is_bypassed",
    "needs_thickness",
    "polarization_vector",
    "spherical_frame",
    "substrate_under",
    "unit",
    "with_marks",
]
