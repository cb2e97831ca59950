"""A region's material in its form: an entry of the library, or the user's own values."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from funbo_engine import InputError
from funbo_engine.geometry.materials import DIELECTRICS, METALS, PERFECT_CONDUCTOR
from funbo_engine.geometry.region import REGION_OPTIONS, SHAPE, Region
from funbo_engine.geometry.shapes import SHAPES, CylinderOptions
from funbo_engine.geometry.solids.substrates import BOARD_THICKNESS, needs_thickness
from funbo_engine.options import Choice, Option, Values
from funbo_gui.tasks.busy_wait import run_and_wait

_OWN_METAL, _OWN_DIELECTRIC = "own metal", "own dielectric"
_NO_VALUES: dict[str, Any] = {"material": None, "conductivity": None, "surface_impedance": 0j}
_NO_VALUES |= {"permittivity": None, "loss_tangent": 0.0}


def _entries() -> dict[str, str]:
    metals = {
        name: f"{m.title} ({m.conductivity / 1e6:.3g} MS/m)" if m.conductivity else m.title
        for name, m in METALS.items()
    }
    dielectrics = {
        name: f"{d.title} (εr {d.permittivity:g}, tan δ {d.loss_tangent:g})"
        for name, d in DIELECTRICS.items()
    }
    metals[_OWN_METAL], dielectrics[_OWN_DIELECTRIC] = "Your own metal", "Your own dielectric"
    return metals | dielectrics


def _takes_loss_tangent(permittivity: complex | None) -> bool:
    """Whether a loss tangent applies. Any other permittivity has its loss in its imaginary part."""
    return permittivity is not None and not permittivity.imag and permittivity.real > 0


_MATTERS: dict[str, Callable[[Values], bool]] = {
    "conductivity": lambda values: values["material"] == _OWN_METAL,
    "surface_impedance": lambda values: values["material"] == _OWN_METAL,
    "permittivity": lambda values: values["material"] == _OWN_DIELECTRIC,
    "loss_tangent": lambda values: _takes_loss_tangent(values["permittivity"]),
    "thickness": lambda values: values["is_extruded"],
    "caps": lambda values: not values["is_solid"],
}


def _for_the_form(option: Option) -> Option:
    if option.name == "material":
        words = "A metal makes the region a sheet, and a dielectric makes it a solid."
        return replace(option, type=Choice(_entries()), help=words, required=True)
    if option.name in _MATTERS:
        required = option.name in ("permittivity", "thickness")
        return replace(option, matters=_MATTERS[option.name], suggested=None, required=required)
    return option


FORM_OPTIONS = tuple(map(_for_the_form, REGION_OPTIONS))
"""The options of a region's form. Each field of a material appears only where it has a meaning."""


def region_options(region: Region) -> list[Option]:
    """The options in a region's form.

    A board's own are in its dialog, and its material is a metal.
    """
    if region.shape != "board":
        shapes = Choice({name: shape.title for name, shape in SHAPES.items() if name != "board"})
        own = map(_for_the_form, SHAPES[region.shape].options)
        # A file keeps its own coordinates, so its middle is seldom at that place.
        moved = (
            replace(o, label="Offset") if o.name == "center" and region.shape == "file" else o
            for o in FORM_OPTIONS
        )
        return [replace(SHAPE, type=shapes), *own, *moved]
    metals = Choice({k: v for k, v in _entries().items() if k in (*METALS, _OWN_METAL)})
    changes: Values = {
        "type": metals,
        "label": "Metal",
        "help": "The metal of all the board's layers.",
    }
    options = (option for option in FORM_OPTIONS if option.name != "role")
    return [replace(o, **changes) if o.name == "material" else o for o in options]


def form_values(region: Region) -> Values:
    return {
        **vars(region),
        **region.options.by_name(),
        "material": _listed_material(region),
        "is_solid": region.is_solid,
        "is_extruded": _is_extruded(region),
    }


def fit_shape_to_material(region: Region) -> Region:
    """Give a flat solid a thickness, remove it from other regions, and close a solid cylinder."""
    if region.is_solid and isinstance(region.options, CylinderOptions):
        region = replace(region, options=replace(region.options, caps=True))
    thickness = (region.thickness or BOARD_THICKNESS) if _is_extruded(region) else None
    return replace(region, thickness=thickness)


def _is_extruded(region: Region) -> bool:
    try:
        if region.is_solid and region.shape == "file":
            return run_and_wait(lambda: needs_thickness(region))
    except InputError:  # The window already says why the file cannot be read.
        return region.thickness is not None
    return region.is_solid and needs_thickness(region)


def _listed_material(region: Region) -> str:
    """The entry of the list that stands for the region's material."""
    if region.material or region.is_solid:
        return region.material or _OWN_DIELECTRIC
    return _OWN_METAL if region.conductivity or region.surface_impedance else PERFECT_CONDUCTOR


def material_changes(region: Region, name: str, value: Any) -> dict[str, Any]:
    """What an edit of one field changes. A region has a material or one value, and never both."""
    changes = _value_changes(region, name, value)
    if (is_solid := replace(region, **changes).is_solid) == region.is_solid:
        return changes
    return changes | {"role": "uncontrollable" if is_solid else "controllable", "marks": None}


def _value_changes(region: Region, name: str, value: Any) -> dict[str, Any]:
    if name == "permittivity":
        kept = region.loss_tangent if _takes_loss_tangent(value) else 0.0
        return _NO_VALUES | {name: value, "loss_tangent": kept}
    if name not in _NO_VALUES or not value or name == "loss_tangent":
        return {name: value}
    if name != "material" or value not in (_OWN_METAL, _OWN_DIELECTRIC, PERFECT_CONDUCTOR):
        return _NO_VALUES | {name: value}
    if value == _listed_material(region):
        return {}
    # The user's own values start from the material that was chosen before.
    if value == _OWN_DIELECTRIC:
        start = DIELECTRICS.get(region.material or "", DIELECTRICS["fr-4"])
        own = {"permittivity": complex(start.permittivity), "loss_tangent": start.loss_tangent}
        return _NO_VALUES | own
    conductivity = region.metal_conductivity or METALS["copper"].conductivity
    return _NO_VALUES | ({"conductivity": conductivity} if value == _OWN_METAL else {})
