"""The tables of docs/validation.md: ``python -m tests.validation``.

The exit status is 1 if a row misses its tolerance. The page gives the reason for each tolerance.
"""

import argparse
import math
import re
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from funbo_engine.study.drivers.mesh_convergence import converge
from tests import closed_forms as exact
from tests import validation_outside as outside
from tests.studies import WAVE, optimal, plate, point, study
from tests.validation_tables import Row, Table

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
X, Y, Z = [1, 0, 0], [0, 1, 0], [0, 0, 1]
LIT = {"plane_wave": WAVE}


def papers_plate(impedance=0, pixels=(10, 5)):
    return [plate(pixels=list(pixels), surface_impedance=impedance)]


def along_front(regions, points=3, **options):
    """Each metric's values on the self-resonant Pareto front, which includes its ends."""
    front = optimal("pareto", regions, self_resonant=True, points=points, **options).front
    return {key: [p.metrics[key] for p in front] for key in front[0].metrics}


def strip_dipole(length, width, impedance=0):
    """The metrics of a centre-fed strip at a wavelength of 1 m."""
    strip = plate(size=[length, width], pixels=[40, 1], surface_impedance=impedance)
    feed = {"from": [0, -width / 2, 0], "to": [0, width / 2, 0]}
    top = {"frequency": {"hz": 299792458}, "feed": [feed]}
    return point("simulate", [strip], top=top, direction=Z).metrics


def _papers_figures(pixels):
    ka, impedance = 0.5, 0.01
    regions = papers_plate(impedance, pixels)
    q, loss = (
        optimal(kind, regions, ka, self_resonant=True).bound
        for kind in ("min-q", "min-dissipation")
    )
    broadside, end_fire = (min(along_front(regions, direction=d)["directivity"]) for d in (Z, X))
    return q, ka**3 * q, loss, Z0 / impedance * ka**4 * loss, broadside, end_fire


def paper():
    # With each figure, one unit of its last digit. "About 40" gets 2, as it is δ in other units.
    printed = [
        ("Lowest Q", 37, 1),
        ("(ka)³Q", 4.6, 0.1),
        ("Lowest δ", 0.017, 0.001),
        ("(Z₀/Zs)(ka)⁴δ", 40, 2),
        ("D₀, broadside", 1.28, 0.01),
        ("D₀, end-fire", 0.19, 0.01),
    ]
    found = zip(printed, _papers_figures((10, 5)), _papers_figures((20, 10)), strict=True)
    rows = [
        Row(name, value, ours, unit / value, (finer,)) for (name, value, unit), ours, finer in found
    ]
    return Table("Paper", rows, ("20 × 10 pixels",))


def refinement():
    limit = converge(study("min-q", papers_plate(pixels=(8, 4)), 0.5, self_resonant=True))
    graded = optimal("min-q", [plate(pixels=[16, 8], graded=True)], 0.5, self_resonant=True)
    coarse, fine = (_on_sphere(n)["q"] - exact.sphere_q(0.5) for n in (2, 3))
    rows = [
        Row("Plate: (ka)³Q on 16 × 8 graded pixels", 4.6, 0.5**3 * graded.bound, None),
        Row("Plate: (ka)³Q extrapolated by `converge`", 4.6, 0.5**3 * limit.extrapolated, None),
        Row("Sphere: digits of Q gained per tenfold elements", 1, math.log(coarse / fine, 4), 0.1),
    ]
    return Table("Paper", rows)


@cache
def _on_sphere(subdivisions):
    def shell(kind, ka, impedance, **options):
        region = {"shape": "sphere", "radius": 1, "subdivisions": subdivisions}
        return point(kind, [region | {"surface_impedance": impedance}], ka, LIT, **options)

    def extinction(conserve):
        return shell("max-extinction", 0.5, 1, conserve=conserve).bound * 2 * Z0 / np.pi

    def simulated(process, ka, impedance):
        return shell("simulate", ka, impedance).metrics[f"{process}_cross_section"] / np.pi

    return {
        "q": shell("min-q", 0.5, 0, self_resonant=True).bound,
        "tuned loss": shell("min-dissipation", 0.5, 1).bound,
        "resonant loss": shell("min-dissipation", 0.5, 1, self_resonant=True).bound,
        "gain": shell("max-gain", 0.5, 1, direction=[1, 2, 3]).bound,
        "real extinction": extinction("real-power"),
        "extinction": extinction("complex-power"),
        "modes": [m.eigenvalue for m in shell("characteristic-modes", 1, 0, modes=16).modes],
        "scattering": simulated("scattering", 1, 0),
        "absorption": simulated("absorption", 1, 100),
        "larger scattering": simulated("scattering", 2, 0),
    }


def sphere():
    def row(quantity, reference, key, index=()):
        coarse, fine = (np.array(_on_sphere(n)[key])[index] for n in (2, 3))
        return Row(quantity, reference, (4 * fine - coarse) / 3, beside=(coarse, fine))

    loss = 1 / Z0
    rows = [
        row("Lowest Q, self-resonant", exact.sphere_q(0.5), "q"),
        row("Lowest δ, tuned", exact.sphere_dissipation(0.5, loss), "tuned loss"),
        row("Lowest δ, self-resonant", exact.sphere_dissipation(0.5, loss, True), "resonant loss"),
        row("Highest gain, tuned", exact.sphere_gain(0.5, loss), "gain"),
        row(
            "Highest extinction, real power",
            exact.sphere_extinction(0.5, loss, "real-power"),
            "real extinction",
        ),
        row("Highest extinction, complex power", exact.sphere_extinction(0.5, loss), "extinction"),
        row("Mie scattering, PEC, ka = 1", exact.mie_scattering(1), "scattering"),
        row("Mie scattering, PEC, ka = 2", exact.mie_scattering(2), "larger scattering"),
        row("Mie absorption, 100 Ω, ka = 1", exact.mie_absorption(1, 100 / Z0), "absorption"),
    ]
    # A mode of degree l comes 2l + 1 times.
    for index, kind, degree in [(0, "TM", 1), (3, "TE", 1), (6, "TM", 2), (11, "TE", 2)]:
        number = exact.sphere_characteristic_number(1, kind, degree)
        rows.append(row(f"Characteristic number, {kind}{degree}, ka = 1", number, "modes", index))
    return Table("Exact", rows, ("480 unknowns", "1,920 unknowns"))


def limits():
    def disc(edge, ka=0.01):
        regions = [{"shape": "disc", "radius": 1, "edge_length": edge}]
        ratio = optimal("max-gain-over-q", regions, ka, direction=Z, polarization=X).bound
        return np.array([optimal("min-q", regions, ka).bound * ka**3, ratio / ka**3])

    coarse, fine = disc(0.2), disc(0.1)
    # The impedance is a series in 1/ln(length/radius), and a strip's radius is a quarter width.
    # Three terms describe only a strip far thinner than any real one.
    widths = np.array([1e-8, 1e-9, 1e-10])
    strips = [strip_dipole(0.5, width) for width in widths]
    values = [[m[key] for key in ("resistance", "reactance", "directivity")] for m in strips]
    thin = np.polyfit(1 / np.log(0.5 / (widths / 4)), values, 2)[-1]
    names = ["Small disc: lowest (ka)³Q", "Small disc: highest broadside (D/Q)/(ka)³"]
    names += [f"Half-wave dipole: {name}" for name in ("R in Ω", "X in Ω", "directivity")]
    found = zip(
        names,
        [*exact.small_disc(), *exact.half_wave_dipole()],
        [*(2 * fine - coarse), *thin],
        [*fine, *values[-1]],
        strict=True,
    )
    rows = [Row(name, value, ours, 0.01, (last,)) for name, value, ours, last in found]
    return Table("Exact", rows, ("Last computed",))


def _antenna_rows():
    def bound(kind, impedance, ka=0.5, **options):
        return optimal(kind, papers_plate(impedance), ka, **options).bound

    resonant = {"self_resonant": True}
    end_fire = {"direction": Y, "polarization": X}
    chassis = [{"shape": "pixels", "size": [0.1, 0.05], "rows": ["CCUUUUUUUU"] * 5}]
    curve = along_front(papers_plate(0.01))
    surface = along_front(
        papers_plate(0.01),
        objectives=["q", "dissipation", "directivity"],
        direction=X,
        max_directivity=2,
        levels=3,
    )
    return [
        Row("Lowest Q", 37.4776, bound("min-q", 0, **resonant)),
        Row("Lowest Q, ka = 0.1", 4434.08, bound("min-q", 0, 0.1, **resonant)),
        Row("Lowest Q, ka = 0.01", 4422490, bound("min-q", 0, 0.01, **resonant)),
        Row(
            "Lowest Q with D = 2 along x, 0.01 Ω",
            62.7555,
            bound("min-q", 0.01, direction=X, directivity=2, **resonant),
        ),
        Row(
            "Lowest Q, only 20 mm at one end controllable",
            85.1723,
            optimal("min-q", chassis, **resonant).bound,
        ),
        Row("Lowest δ, 0.01 Ω", 0.0175324, bound("min-dissipation", 0.01, **resonant)),
        Row("Lowest δ, tuned, 0.01 Ω", 0.00131895, bound("min-dissipation", 0.01)),
        Row(
            "Highest gain along z, 1 Ω",
            0.482394,
            bound("max-gain", 1, direction=Z, polarization=X, **resonant),
        ),
        Row("Highest gain along y, tuned, 1 Ω", 1.50659, bound("max-gain", 1, **end_fire)),
        Row(
            "Highest D/Q along y, tuned, ka = 0.35",
            0.0248147,
            bound("max-gain-over-q", 0, 0.35, **end_fire),
        ),
        Row("Q–δ front, 0.01 Ω: least Q", 37.4776, min(curve["q"])),
        Row("Q–δ front: greatest Q", 38.6538, max(curve["q"])),
        Row("Q–δ front: least δ", 0.0175324, min(curve["dissipation"])),
        Row("Q–δ front: greatest δ", 0.0261758, max(curve["dissipation"])),
        Row("Q–δ–D surface, up to D = 2 along x: least Q", 37.4776, min(surface["q"])),
        Row("Q–δ–D surface: least δ", 0.0175324, min(surface["dissipation"])),
    ]


def _scattering_rows():
    def microwatts(kind, impedance, **options):
        return 1e6 * point(kind, papers_plate(impedance), 1, LIT, **options).bound

    def absorber(hz):
        patch = plate(size=[0.03, 0.03], pixels=[6, 6], center=[0, 0, 0.005])
        ground = plate(size=[0.09, 0.09], pixels=[9, 9], role="uncontrollable")
        regions = [region | {"surface_impedance": 0.01} for region in (patch, ground)]
        return point("max-absorption", regions, top=LIT | {"frequency": {"hz": hz}}, nulls=[Z])

    return [
        Row(
            "Highest extinction in µW, real power, 1 Ω",
            83.1789,
            microwatts("max-extinction", 1, conserve="real-power"),
        ),
        Row(
            "Highest scattering in µW, 0.5 + 0.5j Ω",
            74.0281,
            microwatts("max-scattering", "0.5+0.5j"),
        ),
        Row(
            "The same with local power",
            73.6592,
            microwatts("max-scattering", "0.5+0.5j", conserve="local-power"),
        ),
        Row("Absorber at 1.2 GHz", "infeasible", absorber(1.2e9).status),
        Row("Absorber at 1.6 GHz, in µW", 22.8114, 1e6 * absorber(1.6e9).bound),
    ]


def independent():
    """The references are from bempp-cl 0.4.2 and dense duals, on the same meshes."""
    dipole = strip_dipole(0.48, 0.012, 0.01)
    fed = [
        Row("Strip dipole: R in Ω", 79.4767, dipole["resistance"]),
        Row("Strip dipole: X in Ω", 17.0941, dipole["reactance"]),
        Row("Strip dipole: δ", 0.00284603, dipole["dissipation"]),
        Row("Strip dipole: Q", 5.04917, dipole["q"]),
    ]
    return Table("bempp-cl", _antenna_rows() + _scattering_rows() + fed)


TABLES = {
    "The paper's figures": paper,
    "The paper on mesh refinement": refinement,
    "A spherical shell": sphere,
    "A small disc and a thin dipole": limits,
    "An independent computation": independent,
    "An infinite ground": outside.ground,
}
SLOW_TABLES = {
    "Limits against closed forms": outside.exact_limits,
    "Limits against graded meshes": outside.graded_limits,
    "Dielectrics": outside.dielectrics,
    "Other programs and a measurement": outside.other_programs,
}
"""These take too long for the test suite."""


def with_table(page, title, table):
    """The page, with the table in the section of this title replaced."""
    before, heading, after = page.partition(f"\n## {title}\n")
    old = re.search(r"(?m)^(\|.*\n)+", after.partition("\n## ")[0])
    return f"{before}{heading}{after[: old.start()]}{table.markdown()}\n{after[old.end() :]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="?", default="", help="only tables with this in their title")
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    parser.add_argument("--slow", action="store_true", help="only the tables that no test computes")
    asked, missed = parser.parse_args(), []
    tables = SLOW_TABLES if asked.slow else TABLES | SLOW_TABLES
    if not (titles := [title for title in tables if asked.words.lower() in title.lower()]):
        parser.error(f"no table has that in its title. The titles are: {'; '.join(tables)}")
    for title in titles:
        started, table = time.process_time(), tables[title]()
        seconds = time.process_time() - started
        print(f"## {title}\n\n{table.markdown()}\n\n{seconds:.0f} s of CPU\n", flush=True)
        missed += [row.quantity for row in table.rows if row.missed]
        if asked.write:
            PAGE.write_text(
                with_table(PAGE.read_text("utf-8"), title, table), "utf-8", newline="\n"
            )
    if missed:
        sys.exit(f"Outside the tolerance, or not converged: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
