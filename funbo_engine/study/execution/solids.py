"""What a study's solids need before it is computed: their polynomials, and some checks."""

import math
from dataclasses import replace

from funbo_engine.errors import Code, Remedy
from funbo_engine.geometry.board_model.regions import part_owners
from funbo_engine.geometry.solids.degrees import HIGHEST_DEGREE, MOST_POLYNOMIALS, is_within_limits
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.discretization import wavenumber
from funbo_engine.options import KeyedError
from funbo_engine.study.model import Study


def surface_wave_index(study: Study) -> float:
    """The factor by which a wave along the densest solid's face is shorter than in free space."""
    permittivities = [r.relative_permittivity.real for r in study.parts if r.is_solid]
    return math.sqrt((max([1.0, *permittivities]) + 1) / 2)


def choose_polynomial_degrees(study: Study, structure: Structure, hz: float) -> Structure:
    """Give each solid the polynomials that resolve its wavelength, up to this frequency."""
    if (solids := structure.solids) is None:
        return structure
    indices = {n: abs(study.parts[n].relative_permittivity) ** 0.5 for n in solids.wavenumbers}
    solids = solids.resolving({n: wavenumber(hz) * max(index, 1.0) for n, index in indices.items()})
    for number, body in enumerate(solids.bodies):
        if not is_within_limits(body.degrees):
            across = body.wavenumber * solids.extents(number).max() / (2 * math.pi)
            raise KeyedError(
                f"region[{part_owners(study.regions)[body.region] + 1}]",
                f"is {across:.3g} wavelengths across, measured in its own material. The field in "
                f"it would need more than {MOST_POLYNOMIALS:,} polynomials, or a degree above "
                f"{HIGHEST_DEGREE}. Lower the frequency, or divide the solid into several regions. "
                "Model a good conductor as a metal sheet.",
                code=Code.SIZE_OUT_OF_RANGE,
                remedies=(Remedy.LOWER_FREQUENCY,),
            )
    return replace(structure, solids=solids)


def designed_solids(study: Study, structure: Structure) -> list[int]:
    """The positions of the solids in which any current may flow. A simulation has none."""
    return structure.controllable_solids if study.problem.declaration.needs_control else []


def check_solids(study: Study, structure: Structure) -> None:
    """Refuse what cannot be asked of a controllable dielectric."""
    kind, options = study.problem.declaration, study.problem.options
    for index in designed_solids(study, structure):
        if kind.cuts_metal:
            reason = "the shape search only cuts metal. Make the dielectric uncontrollable."
        elif options.conserve == "local-power":
            reason = (
                "power can be conserved on each basis function (local-power) only on metal. "
                "Conserve complex-power, or make the dielectric uncontrollable."
            )
        elif kind.needs_loss(options) and not study.regions[index].lossy:
            raise KeyedError(
                f"region[{index + 1}]",
                "is a controllable dielectric without loss, so this problem has no bound. Give it "
                "a loss_tangent, or make it uncontrollable.",
                code=Code.NEEDS_LOSS,
                remedies=(Remedy.CHANGE_ROLES,),
            )
        else:
            continue
        raise KeyedError(
            f"region[{index + 1}]",
            f"is a controllable dielectric, but {reason}",
            remedies=(Remedy.CHANGE_ROLES,),
        )
