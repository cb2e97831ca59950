"""The values of a study that can be varied, and how each is read and set on its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.geometry.board_model.regions import summary_of
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES, BoardOptions, PolygonOptions, SizedOptions
from funbo_engine.options import Length, Number
from funbo_engine.study.model import Study, Vary
from funbo_engine.units import LENGTH_UNITS

EDGE, GROUND, FEED_WIDTH = "edge", "ground_plane.z", "feed.width"
AXES = "xyz"
_PARTS_OF_A_BOARD = {"size": "the antenna area of "} | dict.fromkeys(
    ("thickness", "permittivity", "loss_tangent"), "the substrate of "
)

Effect = Literal["size", "position", "rotation", "material", "edge", "ground", "feed"]


@dataclass(frozen=True)
class Parameter:
    label: str
    effect: Effect
    number: Number
    unit: str
    """The parameter's SI unit. A value in metres is shown in the study's unit."""
    read: Callable[[Region], float | None] = lambda region: None
    """Reads the value from a region. It returns None if the region has no such value."""
    write: Callable[[Region, float], Region] = lambda region, value: region
    axis: int = 0

    @property
    def of_region(self) -> bool:
        return self.effect not in ("ground", "feed")


def _with_part(parts: tuple[float, ...], axis: int, value: float) -> tuple[float, ...]:
    return (*parts[:axis], value, *parts[axis + 1 :])


def _area_size(options: BoardOptions) -> tuple[float, float]:
    left, bottom, right, top = model_of(options).area.bounds
    return options.area_size or (round(right - left, 9), round(top - bottom, 9))


def _size(axis: int, region: Region) -> float | None:
    """A region's size along an axis. For a board, it is the size of the antenna area."""
    if isinstance(region.options, BoardOptions):
        return _area_size(region.options)[axis] if axis < 2 and summary_of(region) else None
    if isinstance(region.options, PolygonOptions):
        return float(np.ptp(region.options.points, axis=0)[axis]) if axis < 2 else None
    size = region.options.size if isinstance(region.options, SizedOptions) else ()
    return float(size[axis]) if axis < len(size) else None


def _with_size(axis: int, region: Region, value: float) -> Region:
    if isinstance(region.options, BoardOptions):
        return _with_choice(
            region, "area_size", _with_part(_area_size(region.options), axis, value)
        )
    if not isinstance(options := region.options, PolygonOptions):
        assert isinstance(options, SizedOptions)
        size = _with_part(options.size, axis, value)
        return replace(region, options=options.with_values({"size": size}))
    along = [point[axis] for point in options.points]
    middle, scale = (min(along) + max(along)) / 2, value / (max(along) - min(along))
    points, *holes = (
        tuple(_with_part(point, axis, middle + scale * (point[axis] - middle)) for point in ring)
        for ring in (options.points, *options.holes)
    )
    return replace(region, options=options.with_values({"points": points, "holes": tuple(holes)}))


def _with_choice(board: Region, name: str, value: object) -> Region:
    return replace(board, options=board.options.with_values({name: value}), board=None)


def _also_of_a_board(name: str, plain: Parameter) -> Parameter:
    """Extend a parameter to boards, where it stands for the value of the substrate."""

    def read(region: Region) -> float | None:
        board = summary_of(region)
        return plain.read(region) if board is None else float(getattr(board, name))

    def write(region: Region, value: float) -> Region:
        if isinstance(region.options, BoardOptions):
            return _with_choice(region, f"substrate_{name}", value)
        return plain.write(region, value)

    return replace(plain, read=read, write=write)


def _shape_option(name: str) -> Parameter:
    return Parameter(
        name.replace("_", " "),
        "size",
        Length(positive=True),
        "m",
        lambda region: region.options.by_name().get(name),
        lambda region, value: replace(region, options=region.options.with_values({name: value})),
    )


def _component(name: str, axis: int, region: Region) -> float:
    return float(getattr(region, name)[axis])


def _with_component(name: str, axis: int, region: Region, value: float) -> Region:
    return replace(region, **{name: _with_part(getattr(region, name), axis, value)})  # type: ignore[arg-type]


def _with_metal(region: Region, impedance: complex, conductivity: float | None = None) -> Region:
    return replace(region, material=None, surface_impedance=impedance, conductivity=conductivity)


def _loss_tangent(region: Region) -> float | None:
    permittivity = region.relative_permittivity
    if not region.is_solid or permittivity.real <= 0:
        return None
    return -permittivity.imag / permittivity.real + 0.0


def _with_dielectric(region: Region, permittivity: complex, loss_tangent: float) -> Region:
    return replace(region, material=None, permittivity=permittivity, loss_tangent=loss_tangent)


def _with_permittivity(region: Region, value: float) -> Region:
    """Set the permittivity. The loss keeps its form, as an imaginary part or as a loss tangent."""
    if region.permittivity is not None:
        return replace(region, permittivity=complex(value, region.permittivity.imag))
    return _with_dielectric(region, complex(value), _loss_tangent(region) or 0.0)


def _along_axes(name: str, make: Callable[[int], Parameter]) -> dict[str, Parameter]:
    return {f"{name}.{letter}": replace(make(axis), axis=axis) for axis, letter in enumerate(AXES)}


def _of_vector(name: str, label: str, effect: Effect, number: Number, axis: int) -> Parameter:
    read, write = partial(_component, name, axis), partial(_with_component, name, axis)
    unit = "m" if isinstance(number, Length) else "°"
    return Parameter(f"{label} {AXES[axis]}", effect, number, unit, read, write)


_OHMS = {"ohm": 1.0, "Ω": 1.0}
PARAMETERS: dict[str, Parameter] = {
    **_along_axes(
        "size",
        lambda axis: Parameter(
            f"size along {AXES[axis]}",
            "size",
            Length(positive=True),
            "m",
            partial(_size, axis),
            partial(_with_size, axis),
        ),
    ),
    **{name: _shape_option(name) for name in ("radius", "height", "pixel_size")},
    "thickness": Parameter(
        "thickness",
        "size",
        Length(positive=True),
        "m",
        lambda region: region.thickness,
        lambda region, value: replace(region, thickness=value),
    ),
    **_along_axes("center", partial(_of_vector, "center", "position along", "position", Length())),
    **_along_axes(
        "rotation",
        partial(
            _of_vector, "rotation", "rotation about", "rotation", Number(units={"deg": 1, "°": 1})
        ),
    ),
    "conductivity": Parameter(
        "conductivity",
        "material",
        Number(positive=True, units={"S/m": 1.0, "MS/m": 1e6}),
        "S/m",
        lambda region: None if region.is_solid else region.metal_conductivity or np.inf,
        lambda region, value: _with_metal(region, 0j, value),
    ),
    "surface_resistance": Parameter(
        "surface resistance",
        "material",
        Number(minimum=0.0, units=_OHMS),
        "Ω",
        lambda region: None if region.is_solid else region.surface_impedance.real,
        lambda region, value: _with_metal(region, complex(value, region.surface_impedance.imag)),
    ),
    "surface_reactance": Parameter(
        "surface reactance",
        "material",
        Number(units=_OHMS),
        "Ω",
        lambda region: (
            None if region.is_solid or region.metal_conductivity else region.surface_impedance.imag
        ),
        lambda region, value: _with_metal(region, complex(region.surface_impedance.real, value)),
    ),
    "permittivity": Parameter(
        "permittivity",
        "material",
        Number(),
        "",
        lambda region: region.relative_permittivity.real if region.is_solid else None,
        _with_permittivity,
    ),
    "loss_tangent": Parameter(
        "loss tangent",
        "material",
        Number(minimum=0.0),
        "",
        _loss_tangent,
        lambda region, value: _with_dielectric(
            region, complex(region.relative_permittivity.real), value
        ),
    ),
    EDGE: Parameter("distance along the edge", "edge", Length(minimum=0.0), "m"),
    GROUND: Parameter("height z", "ground", Length(), "m"),
    **_along_axes(
        "feed", lambda axis: Parameter(f"position along {AXES[axis]}", "feed", Length(), "m")
    ),
    FEED_WIDTH: Parameter("gap width", "feed", Length(positive=True), "m"),
}
PARAMETERS |= {
    name: _also_of_a_board(name, PARAMETERS[name])
    for name in ("thickness", "permittivity", "loss_tangent")
}


def present_value(study: Study, vary: Vary) -> float | None:
    """What the parameter is in the study as it is drawn; None if the study has no such value."""
    parameter = PARAMETERS[vary.parameter]
    if parameter.effect == "ground":
        return study.ground
    if parameter.effect != "feed":
        is_there = vary.region < len(study.regions)
        return parameter.read(study.regions[vary.region]) if is_there else None
    if vary.feed >= len(study.feeds):
        return None
    feed = study.feeds[vary.feed]
    middle = (feed.start[parameter.axis] + feed.end[parameter.axis]) / 2
    return feed.width or 0.0 if vary.parameter == FEED_WIDTH else middle


def with_regions(study: Study, regions: tuple[Region, ...]) -> Study:
    """Replace the regions.

    ``vary`` still refers to the same ones, or is dropped if one is deleted.
    """

    def place(index: int) -> int | None:
        moved = (n for n, region in enumerate(regions) if region is study.regions[index])
        return next(moved, index if len(regions) == len(study.regions) else None)

    if (vary := study.vary) is not None and PARAMETERS[vary.parameter].of_region:
        region, board = (
            place(index) if index is not None and index < len(study.regions) else None
            for index in (vary.region, vary.board)
        )
        is_gone = region is None or (board is None and vary.board is not None)
        vary = None if is_gone else replace(vary, region=region or 0, board=board)
    return replace(study, regions=regions, vary=vary)


def region_name(study: Study, index: int) -> str:
    """A region's name, in the form that is used within a sentence."""
    name = " ".join(study.regions[index].name.split())
    return f"“{name}”" if name else f"region {index + 1}"


def shape_name(region: Region) -> str:
    return SHAPES[region.shape].title.lower()


def subject(study: Study, vary: Vary) -> str:
    """What is varied, such as: the size along x of “Strip”."""
    parameter = PARAMETERS[vary.parameter]
    if parameter.effect == "edge":
        return f"the place of {region_name(study, vary.region)} along the edge"
    if parameter.of_region and study.regions[vary.region].shape == "board":
        part = _PARTS_OF_A_BOARD.get(vary.parameter.partition(".")[0], "")
        return f"the {parameter.label} of {part}{region_name(study, vary.region)}"
    if parameter.of_region:
        return f"the {parameter.label} of {region_name(study, vary.region)}"
    owner = "the ground plane" if parameter.effect == "ground" else f"feed {vary.feed + 1}"
    return f"the {parameter.label} of {owner}"


def shown_unit(study: Study, vary: Vary) -> tuple[float, str]:
    """The SI value of the unit in which the parameter is shown, and its name."""
    unit = PARAMETERS[vary.parameter].unit
    if unit == "m":
        return LENGTH_UNITS[study.unit], study.unit
    return (1e6, "MS/m") if unit == "S/m" else (1.0, unit)


def value_text(study: Study, vary: Vary, value: float) -> str:
    scale, unit = shown_unit(study, vary)
    return f"{value / scale:.6g}{' ' * (unit not in ('', '°'))}{unit}"
