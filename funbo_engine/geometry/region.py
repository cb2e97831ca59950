"""A region: one shape with its place, role and material."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals, Vector
from funbo_engine.constants import VACUUM_PERMEABILITY
from funbo_engine.geometry.board_model.model import BoardSummary
from funbo_engine.geometry.materials import (
    DIELECTRICS,
    MATERIALS,
    METALS,
    PERFECT_CONDUCTOR,
    MaterialName,
)
from funbo_engine.geometry.shapes import SHAPES, BoardOptions, CylinderOptions, ShapeOptions
from funbo_engine.geometry.triangle_roles import MARKS
from funbo_engine.options import (
    Choice,
    Complex,
    Context,
    Flag,
    Impedance,
    KeyedError,
    Length,
    Number,
    Option,
    Table,
    Text,
    Values,
    ValueType,
    exactly,
    table_keys,
)

ROLES = {"controllable": "Controllable", "uncontrollable": "Uncontrollable"}
ORIGIN = (0.0, 0.0, 0.0)
_OF_METAL, _OF_SOLIDS = ("conductivity", "surface_impedance"), ("permittivity", "loss_tangent")
_LARGEST_PERMITTIVITY = 1e6


def _is_solid(values: Values) -> bool:
    return values.get("permittivity") is not None or values.get("material") in DIELECTRICS


REGION_OPTIONS = (
    Option("name", Text(), "Name", "The name that is shown for the region.", default=""),
    Option(
        "center",
        exactly(3, Length()),
        "Centre",
        "The point at which the shape's origin is placed.",
        ORIGIN,
    ),
    Option(
        "rotation",
        exactly(3, Number(units={"deg": 1.0, "°": 1.0})),
        "Rotation (°)",
        "The shape is rotated about its origin by these angles: about x, then y, then z.",
        ORIGIN,
    ),
    Option(
        "hidden",
        Flag(),
        "Hidden",
        "A hidden region is not drawn in the editor, but it is still part of the computation.",
        False,
    ),
    Option(
        "marks",
        MARKS,
        "Marks",
        "The roles that were given to single triangles. The window writes this key.",
    ),
    Option(
        "role",
        Choice(ROLES),
        "Role",
        "A controllable region is antenna area: the design may go anywhere in it, so any current "
        "may flow there. An uncontrollable region is fixed and stays as it is drawn, such as the "
        "fixed metal of a ground. A dielectric is uncontrollable by default.",
        default="controllable",
    ),
    Option(
        "material",
        MaterialName.among(MATERIALS),
        "Material",
        "A material from the library. Choose one instead of giving your own values.",
    ),
    Option(
        "surface_impedance",
        Impedance(),
        "Impedance (Ω/sq)",
        "The surface impedance of the metal, such as 0.5+0.5j. Zero means a perfect conductor.",
        default=0j,
    ),
    Option(
        "conductivity",
        Number(positive=True, units={"S/m": 1.0, "MS/m": 1e6}),
        "Conductivity (S/m)",
        "The conductivity of a metal that is thicker than its skin depth. Give it instead of a "
        "surface impedance.",
        suggested=5.8e7,
    ),
    Option(
        "permittivity",
        Complex(),
        "Permittivity",
        "The relative permittivity, which makes the region a solid dielectric. For a lossy "
        "material it may be complex, such as 4-0.4j.",
        suggested=4.4 + 0j,
    ),
    Option(
        "loss_tangent",
        Number(minimum=0.0, maximum=_LARGEST_PERMITTIVITY),
        "Loss tangent",
        "The tan δ of a solid dielectric with a real permittivity.",
        default=0.0,
        matters=_is_solid,
    ),
    Option(
        "thickness",
        Length(positive=True),
        "Thickness",
        "The thickness of a solid dielectric that is made from a flat shape. Half of it lies on "
        "each side of the shape.",
        suggested=0.0016,
        matters=_is_solid,
    ),
)


@dataclass(frozen=True)
class Region:
    """One shape of a study, with its place, role and material.

    ``options`` are those that ``SHAPES[shape]`` declares. ``REGION_OPTIONS`` declares the rest.
    """

    shape: str
    options: ShapeOptions
    name: str = ""
    center: Vector = ORIGIN
    role: str = "controllable"
    surface_impedance: complex = 0j
    conductivity: float | None = None
    rotation: Vector = ORIGIN
    hidden: bool = False
    marks: Values | None = None
    material: str | None = None
    """A name from the library. The region then has no values of its own."""
    permittivity: complex | None = None
    loss_tangent: float = 0.0
    thickness: float | None = None
    board: BoardSummary | None = field(default=None, compare=False, repr=False)
    """A summary of the board that a run read. Only a board region in a run's study has one."""

    @property
    def is_solid(self) -> bool:
        """Whether it is a solid dielectric. Every other region is a metal sheet."""
        return _is_solid(vars(self))

    @property
    def relative_permittivity(self) -> complex:
        """The permittivity ε′ − jε″ of the region's material, with its loss. It is 1
        for a sheet.
        """
        if (named := DIELECTRICS.get(self.material or "")) is not None:
            return named.permittivity * complex(1, -named.loss_tangent)
        if self.permittivity is None:
            return 1 + 0j
        return self.permittivity * complex(1, -self.loss_tangent)

    @property
    def is_air(self) -> bool:
        return self.is_solid and self.relative_permittivity == 1

    @property
    def height(self) -> float:
        """The height of a cylinder or an extruded outline along its own z axis. Otherwise zero."""
        if isinstance(self.options, CylinderOptions):
            return self.options.height
        return self.thickness or 0.0

    @property
    def metal_conductivity(self) -> float | None:
        """The conductivity in S/m of the named metal, or else the region's own."""
        metal = METALS.get(self.material or "")
        return self.conductivity if metal is None else metal.conductivity

    @property
    def lossy(self) -> bool:
        if self.is_solid:
            return self.relative_permittivity.imag < 0
        return self.metal_conductivity is not None or self.surface_impedance.real > 0

    @property
    def turn(self) -> Reals:
        """The matrix of ``rotation``: about x, then y, then z."""
        matrix = np.eye(3)
        for axis, angle in enumerate(np.radians(self.rotation)):
            plane, turn = [(axis + 1) % 3, (axis + 2) % 3], np.eye(3)
            turn[np.ix_(plane, plane)] = [
                [np.cos(angle), -np.sin(angle)],
                [np.sin(angle), np.cos(angle)],
            ]
            matrix = turn @ matrix
        return matrix

    def impedance_at(self, hz: float) -> complex:
        """The surface impedance in Ω; a conductivity gives (1 + j)·√(ωμ₀ / 2σ)."""
        if (conductivity := self.metal_conductivity) is None:
            return self.surface_impedance
        return (1 + 1j) * math.sqrt(math.pi * hz * VACUUM_PERMEABILITY / conductivity)


SHAPE = Option(
    "shape",
    Choice({name: shape.title for name, shape in SHAPES.items()}),
    "Shape",
    f"The shape of the region is one of {', '.join(SHAPES)}.",
    required=True,
)


@dataclass(frozen=True)
class RegionTable(ValueType):
    """A ``[[region]]`` of a study. Each shape adds its own keys to ``options``."""

    options = (SHAPE, *REGION_OPTIONS)

    def parse(self, raw: Any, context: Context) -> Region:
        name = Table((SHAPE,)).parse({"shape": table_keys(raw).get("shape")}, context)["shape"]
        values = self._table(name).parse(raw, context)
        options = {option.name: values.pop(option.name) for option in SHAPES[name].options}
        if _is_solid(values) and table_keys(raw).get("role") is None:
            values["role"] = "uncontrollable"
        if name == "board":
            values["material"] = _board_metal(table_keys(raw), values)
        region = Region(options=SHAPES[name].options_type(**options), **values)
        if region.conductivity is not None and region.surface_impedance != 0:
            raise KeyedError(
                "conductivity",
                "this key cannot be used together with surface_impedance. Keep only one of them.",
            )
        for own in (*_OF_METAL, *_OF_SOLIDS):
            if region.material is not None and values[own]:
                raise KeyedError(
                    own, "this key cannot be used together with material. Keep only one of them."
                )
        if region.surface_impedance.real < 0:
            raise KeyedError(
                "surface_impedance",
                "a negative resistance generates power. Give a real part of 0 or more.",
            )
        _check_solid(region) if region.is_solid else _check_sheet(region)
        return region

    def dump(self, value: Region, context: Context) -> dict[str, Any]:
        table = self._table(value.shape).dump({**vars(value), **value.options.by_name()}, context)
        if isinstance(value.options, BoardOptions) and not table.keys() & {"material", *_OF_METAL}:
            return table | {"material": PERFECT_CONDUCTOR}
        return table | {"role": value.role} if value.is_solid else table

    @staticmethod
    def _table(shape: str) -> Table:
        return Table((SHAPE, *SHAPES[shape].options, *REGION_OPTIONS))


def _board_metal(given: Values, values: Values) -> str | None:
    """Find the material of a board's metal, which is copper unless the study gives another."""
    for key in ("permittivity", "loss_tangent", "thickness"):
        if values[key]:
            raise KeyedError(key, f"a board does not have this key. Write substrate_{key} instead.")
    if values["material"] in DIELECTRICS:
        raise KeyedError(
            "material",
            "the material of a board is its metal. Name the dielectric with the key substrate.",
        )
    is_given = any(given.get(key) is not None for key in ("material", *_OF_METAL))
    return values["material"] if is_given else "copper"


def _check_sheet(region: Region) -> None:
    for key in ("loss_tangent", "thickness"):
        if getattr(region, key):
            raise KeyedError(
                key,
                "this key belongs to a solid dielectric. Add a permittivity, or remove this key.",
            )


def _check_solid(region: Region) -> None:
    for key in (*_OF_METAL, "marks"):
        if getattr(region, key):
            raise KeyedError(
                key,
                "this key belongs to a metal sheet, but this region is a solid dielectric. "
                "Remove the key. To put metal on a solid, add it as a separate region.",
            )
    if (permittivity := region.permittivity) is None:
        return
    if region.material is not None:
        raise KeyedError(
            "permittivity", "this key cannot be used together with material. Keep only one of them."
        )
    if permittivity.imag > 0:
        raise KeyedError(
            "permittivity",
            "a positive imaginary part generates power. FunBo's time dependence is "
            f'exp(jωt), so write a lossy material as "{permittivity.conjugate():g}".',
        )
    if region.loss_tangent and (permittivity.imag or permittivity.real <= 0):
        raise KeyedError(
            "loss_tangent",
            "this key needs a real and positive permittivity. Remove it, and write the loss as the "
            'imaginary part of the permittivity, such as "-10-1j".',
        )
    if abs(permittivity) > _LARGEST_PERMITTIVITY:
        raise KeyedError(
            "permittivity",
            f"the permittivity is larger than {_LARGEST_PERMITTIVITY:g}. Model a conductor as a "
            "metal sheet.",
        )
