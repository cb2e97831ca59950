"""Whether a design's dielectrics are those that a bound allows."""

from dataclasses import replace

import numpy as np

from funbo_engine.geometry.region import Region
from funbo_engine.geometry.solids.sides import is_inside
from funbo_engine.study.result import Result

_SAMPLES = 200
_MOST_OUTSIDE = 0.02
"""The share of a design's volume that may lie outside the bound's solid.

Two meshes of one curved solid differ by about that much.
"""


def dielectric_caveat(design: Result, bound: Result) -> str:
    """The caveat about a design's dielectrics, or an empty string.

    A design must have the bound's fixed solids, and may cut others from controllable ones.
    """
    own, wanted = (
        {n: r for n, r in enumerate(x.study.parts) if r.is_solid} for x in (design, bound)
    )
    fixed = [_traits(r) for r in wanted.values() if r.role != "controllable" and not r.is_air]
    if any(traits not in map(_traits, own.values()) for traits in fixed):
        return (
            "It lacks one of the bound's dielectrics, or its dielectric there has a different "
            "shape or material."
        )
    allowed = list(map(_traits, wanted.values()))
    for index, region in own.items():
        if _traits(region) in allowed:
            continue
        if fixed if region.is_air else not _is_cut_from(design, index, bound):
            return f"The bound does not allow the dielectric in region {index + 1} of this design."
    return ""


def _traits(region: Region) -> object:
    """All the properties of a region except its role, its name and its mesh."""
    values = region.options.by_name()
    shape = {o.name: values[o.name] for o in region.options.declared() if o.purpose != "mesh"}
    bare = replace(region, name="", role="", hidden=False, material=None, loss_tangent=0.0)
    return vars(bare) | {"options": shape, "permittivity": region.relative_permittivity}


def _is_cut_from(design: Result, index: int, bound: Result) -> bool:
    assert design.discretization is not None and bound.structure is not None
    cells, solids = design.discretization.volume_mesh(), bound.structure.solids
    if cells is None or not (volumes := cells.volumes * (cells.region_index == index)).any():
        return True
    chosen = np.random.default_rng(0).choice(len(volumes), _SAMPLES, p=volumes / volumes.sum())
    material, inside = design.study.parts[index].relative_permittivity, np.zeros(_SAMPLES, bool)
    for number, body in enumerate(solids.bodies if solids else ()):
        same = np.isclose(bound.study.parts[body.region].relative_permittivity, material)
        if solids and body.controllable and same:
            inside |= is_inside(solids.boundary(number), cells.centroids[chosen])
    return bool(inside.mean() >= 1 - _MOST_OUTSIDE)
