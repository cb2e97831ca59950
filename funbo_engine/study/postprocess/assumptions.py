"""What a study takes its surroundings and its materials to be, in words.

Every result, caption and report gets this from ``assumptions``.
"""

from collections.abc import Callable, Sequence

from funbo_engine.geometry.board_model.regions import summary_of
from funbo_engine.geometry.materials import DIELECTRICS, METALS
from funbo_engine.geometry.region import Region
from funbo_engine.study.model import Study
from funbo_engine.units import LENGTH_UNITS

_MOST_NAMED = 4


def assumptions(study: Study) -> str:
    """One sentence, such as "Assumes free space, copper (58 MS/m) and no dielectric." """
    if study.operators is not None:
        return "Assumes the surroundings and the materials of the supplied matrices."
    *first, last = surroundings(study), *_materials(study.parts, material_name), *_boards(study)
    return f"Assumes {', '.join(first)} and {last}."


def brief_assumptions(study: Study) -> list[str]:
    """The phrases of ``assumptions`` in short. A material from the library gets only its name."""
    if study.operators is not None:
        return ["the supplied matrices"]
    others = [region for region in study.regions if summary_of(region) is None]
    if len(others) == len(study.regions):
        return [surroundings(study), *_materials(study.regions, _brief_name)]
    names = dict.fromkeys(map(_brief_name, others))
    return [surroundings(study), *names, "a simplified board without components"]


def _brief_name(region: Region) -> str:
    named = (DIELECTRICS if region.is_solid else METALS).get(region.material or "")
    if named is None:
        return material_name(region)
    return named.title if region.is_solid else named.title.lower()


def surroundings(study: Study) -> str:
    if study.ground is None:
        return "free space"
    height = study.ground / LENGTH_UNITS[study.unit]
    return f"an infinite perfect ground at z = {height:.6g} {study.unit}"


def material_name(region: Region) -> str:
    if region.is_solid:
        return _dielectric_name(region)
    if (conductivity := region.metal_conductivity) is not None:
        value = f"{conductivity / 1e6:.4g} MS/m"
        metal = METALS.get(region.material or "")
        return f"metal of {value}" if metal is None else f"{metal.title.lower()} ({value})"
    if impedance := region.surface_impedance:
        return f"a surface of {impedance if impedance.imag else impedance.real:.4g} Ω/sq"
    return "lossless metal"


def _dielectric_name(region: Region) -> str:
    value, named = region.relative_permittivity, DIELECTRICS.get(region.material or "")
    if value.real <= 0:
        return f"a solid of εr = {value if value.imag else value.real:.4g}"
    loss = f"tan δ = {-value.imag / value.real:.4g}" if value.imag else "lossless"
    return f"{named.title if named else 'a dielectric'} (εr = {value.real:.4g}, {loss})"


def _boards(study: Study) -> list[str]:
    return list(dict.fromkeys(b.simplification for b in map(summary_of, study.regions) if b))


def board_notes(study: Study) -> list[str]:
    """What was simplified or assumed on each board of the study. It is empty without a board."""
    return [note for board in map(summary_of, study.regions) if board for note in board.notes]


def board_caveat(study: Study) -> str:
    if not board_notes(study):
        return ""
    return (
        "The figures are those of a simplified board. Their error does not cover the "
        "simplification, or the tolerances of the real substrate."
    )


def _materials(parts: Sequence[Region], name: Callable[[Region], str]) -> list[str]:
    # Dielectrics come first, so that a long list never hides that there are some.
    regions = sorted(parts, key=lambda region: not region.is_solid)
    names = list(dict.fromkeys(map(name, regions)))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} other materials"]
    return names if regions[0].is_solid else [*names, "no dielectric"]
