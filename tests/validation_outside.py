"""The comparisons of docs/validation.md for limits, dielectrics, the ground and other programs.

A number that is written here was recorded from a computation or a measurement outside these tests.
The page says where each comes from. Lengths are in millimetres.
"""

import numpy as np

from funbo_engine import run
from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from tests import closed_forms, ground_studies, printed_antennas
from tests.dielectric_studies import WAVE, ball, board, point_of, strip, study_of
from tests.mie import mie_powers
from tests.validate_limits import exact_cases, limit_of
from tests.validation_tables import Row, Table

X, Z = [1, 0, 0], [0, 0, 1]
INCH = 25.4
STATED_ERROR = ("Stated error",)


def covered(quantity, reference, point, uncertainty=0.0, metric=None):
    """The limit must have converged, and its error must reach the reference's own interval."""
    own = point.limit.estimates[metric or point.limit.metric]
    tolerance = (own.error + uncertainty) / reference
    return Row(quantity, reference, own.value, tolerance, (own.error,), point.limit.converged)


def exact_limits():
    rows = [covered(case.name, case.value, limit_of(case, 0.005)[1]) for case in exact_cases()]
    shell = {"shape": "sphere", "radius": 50, "surface_impedance": 1}
    point = point_of(
        [shell], "min-dissipation", {"ka": 0.5}, {"self_resonant": True}, tolerance=0.005
    )
    exact = closed_forms.sphere_dissipation(0.5, 1 / Z0, self_resonant=True)
    return Table("Exact", [*rows, covered("Shell, δ, self-resonant", exact, point)], STATED_ERROR)


def graded_limits():
    def plate(kind, impedance):
        regions = [strip(size=[100, 50], surface_impedance=impedance)]
        return point_of(regions, kind, {"ka": 0.5}, {"self_resonant": True}, tolerance=0.005)

    def beside_ground(size, area, centre, hz, tolerance):
        regions = [strip(size=size, role="uncontrollable"), strip(size=area, center=centre)]
        return point_of(regions, "min-q", {"hz": hz}, tolerance=tolerance)

    at_the_end = beside_ground([75, 40], [15, 40], [45, 0, 0], 868e6, 0.005)
    above = beside_ground([60, 60], [30, 30], [0, 0, 3], 1.5e9, 0.01)
    rows = [
        covered("Plate, Q", 36.02, plate("min-q", 0), 0.011),
        covered("Plate, δ", 0.01664, plate("min-dissipation", 0.01), 3.3e-5),
        covered("End of a board, Q", 12.906, at_the_end, 0.0052),
        covered("Patch over a finite ground, Q", 634.3, above, 0.95),
    ]
    return Table("Graded meshes", rows, STATED_ERROR)


def dielectrics():
    def solved(regions, kind, frequency, problem=None, **others):
        return point_of(regions, kind, frequency, problem, tolerance=0.01, **others)

    def shell(impedance):
        return {"shape": "sphere", "radius": 10, "surface_impedance": impedance}

    lit = solved([ball(4.0, loss_tangent=0.1)], "simulate", {"ka": 1}, plane_wave=WAVE)
    scattered, absorbed = mie_powers(4 - 0.4j, 1.0, 0.01)
    free = [ball(4.0, loss_tangent=0.1, role="controllable")]
    best = solved(free, "max-absorption", {"ka": 1}, {"conserve": "real-power"}, plane_wave=WAVE)
    q = solved([shell(0), ball(4.4)], "min-q", {"ka": 0.5}, {"self_resonant": True})
    loss = solved([shell(0.05), ball(4.4, loss_tangent=0.02)], "min-dissipation", {"ka": 0.5})
    printed = [strip(size=[24, 6]), board(size=[36, 20, 1.6], center=[0, 0, -0.8])]
    ratio = solved(printed, "max-gain-over-q", {"hz": 30e6}, {"direction": Z, "polarization": X})
    rows = [
        covered("Ball: scattered power in W", scattered, lit, metric="scattered_power"),
        covered("Ball: absorbed power in W", absorbed, lit, metric="absorbed_power"),
        covered("Controllable ball: highest absorption in W", 2.16111e-6, best, 2.2e-11),
        covered("Shell on a core: lowest Q", 16.1926, q, 1.6e-4),
        covered("Shell on a lossy core: lowest δ", 0.0645824, loss, 6.5e-7),
        covered("Strip on a board: highest D/Q", 1.69991e-7, ratio, 1.7e-10),
    ]
    return Table("Reference", rows, STATED_ERROR)


def ground():
    def fin(kind, top=(), **options):
        regions = [ground_studies.wall(pixels=(6, 4))]
        top = {"frequency": {"hz": 868e6}, **dict(top)}
        return ground_studies.point(kind, regions, top=top, **options).bound

    foot = {"frequency": {"hz": SPEED_OF_LIGHT}, "feed": [{"from": [-6, 0, 0], "to": [6, 0, 0]}]}
    post = ground_studies.wall(12, 240, (1, 20), surface_impedance=0.01)
    monopole = ground_studies.point("simulate", [post], top=foot).metrics
    absorbed = fin("max-absorption", {"plane_wave": ground_studies.SLANT})
    rows = [
        Row("Fin: lowest Q, tuned", 15.19417, fin("min-q")),
        Row("Fin: lowest δ, self-resonant", 0.0403677, fin("min-dissipation", self_resonant=True)),
        Row("Fin: highest gain, tuned", 4.24902, fin("max-gain", direction=[0.6, 0, 0.8])),
        Row("Fin: highest absorption in µW", 65.723, 1e6 * absorbed),
        Row("Monopole: R in Ω", 79.4767 / 2, monopole["resistance"]),
        Row("Monopole: X in Ω", 17.0941 / 2, monopole["reactance"]),
    ]
    return Table("bempp-cl", rows)


def _rectangles():
    for length, value in ((1, 0.23386), (2, 0.28593), (10, 0.16250)):
        regions, broadside = [strip(size=[10 * length, 10])], {"direction": Z, "polarization": X}
        point = point_of(regions, "max-gain-over-q", {"ka": 0.01}, broadside, tolerance=0.002)
        name = f"AntennaQ: (D/Q)/(ka)³ of a {length}:1 rectangle"
        yield Row(name, value, point.limit.value / 0.01**3, 0.005)


def _echoes():
    def echo(region):
        point = point_of([region], "simulate", {"hz": 2.56e9}, plane_wave=WAVE, tolerance=0.01)
        return point.limit.estimates["radar_cross_section"].value

    size = [10.5 * INCH, 6 * INCH]
    thick = {"shape": "box", "size": [*size, 1.6]}
    yield Row("Austin, computed: RCS of a sheet in m²", 10**0.172, echo(strip(size=size)), 0.012)
    yield Row("Austin, measured: RCS of a plate in m²", 10**0.199, echo(thick), 0.047)


def _yagi():
    elements = [
        strip(size=[length, 4], center=[0, y, 0])
        for length, y in ((500, -200), (470, 0), (440, 200))
    ]
    feed, forward = [{"from": [0, -2, 0], "to": [0, 2, 0]}], {"direction": [0, 1, 0]}
    point = point_of(
        elements, "simulate", {"hz": SPEED_OF_LIGHT}, forward, feed=feed, tolerance=0.01
    )
    own, theirs = point.limit.estimates, 30.9 + 5.6j
    yield Row("nec2c: Yagi, R in Ω", theirs.real, own["resistance"].value, 0.05)
    # The length of a resonant element shifts its reactance, so that is judged against all of |Z|.
    reactance_tolerance = 0.1 * abs(theirs) / theirs.imag
    yield Row("nec2c: Yagi, X in Ω", theirs.imag, own["reactance"].value, reactance_tolerance)
    yield Row("nec2c: Yagi, gain", 10**0.845, own["directivity"].value, 0.05)


def _printed():
    def resonance(study):
        points = run(study).points
        return printed_antennas.series_resonance(
            np.array([point.hz for point in points]), printed_antennas.impedances(points)
        )

    feed = [printed_antennas.DIPOLE_FEED]
    band = {"hz": [3.1e9, 3.2e9]}
    bare = study_of([strip(size=[44, 2])], "simulate", band, feed=feed, tolerance=0.01)
    hz, resistance = resonance(bare)
    yield Row("openEMS: bare dipole, resonance in GHz", 3.156, hz / 1e9, 0.015)
    yield Row("openEMS: bare dipole, R in Ω", 71.6, resistance, 0.05)
    hz, _ = resonance(printed_antennas.dipole())
    yield Row("openEMS: printed dipole, resonance in GHz", 2.39, hz / 1e9, 0.015)
    hz, resistance, q = printed_antennas.parallel_resonance(run(printed_antennas.patch()).points)
    yield Row("openEMS: patch, resonance in GHz", 2.440, hz / 1e9, 0.015)
    yield Row("openEMS: patch, highest R in Ω", 54.5, resistance, 0.1)
    yield Row("openEMS: patch, Q", 41, q, 0.1)


def other_programs():
    return Table("Theirs", [*_rectangles(), *_echoes(), *_yagi(), *_printed()])
