"""The keys and tables of a study file, each declared as an option."""

from dataclasses import dataclass
from typing import Any

from funbo_engine.errors import InputError
from funbo_engine.geometry.region import RegionTable
from funbo_engine.operators.environment import GroundPlane
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.excitation.plane_wave import PlaneWave, polarization_vector
from funbo_engine.operators.external.load import Supplied
from funbo_engine.options import (
    Choice,
    Context,
    Count,
    Direction,
    FilePath,
    Impedance,
    Length,
    LengthUnit,
    ListOf,
    Named,
    Number,
    Option,
    Polarization,
    Table,
    Text,
    ValueType,
    at_key,
    exactly,
    table_keys,
)
from funbo_engine.problems import KINDS
from funbo_engine.problems.ports import OWN_REFERENCE_IMPEDANCE
from funbo_engine.study.io.sweep_values import Sweep
from funbo_engine.study.io.vary_table import VARY_OPTIONS
from funbo_engine.study.model import DesignFile, Frequency, Question
from funbo_engine.units import FREQUENCY_UNITS

FORMAT = 1

FREQUENCY_OPTIONS = (
    Option(
        "hz",
        Sweep(Number(positive=True, units=FREQUENCY_UNITS)),
        "Frequency",
        "The frequency, in hertz.",
    ),
    Option(
        "ka",
        Sweep(Number(positive=True)),
        "Electrical size ka",
        "The wavenumber times the radius of the smallest sphere around all regions, and around "
        "their image if there is a ground plane.",
    ),
)

PLANE_WAVE_OPTIONS = (
    Option(
        "travel",
        Direction(),
        "Travels along",
        "The direction in which the wave travels.",
        required=True,
        suggested=PlaneWave().travel,
    ),
    Option(
        "polarization",
        Polarization(),
        "Polarization",
        "The direction of the electric field.",
        required=True,
        suggested=PlaneWave().polarization,
    ),
    Option(
        "amplitude",
        Number(minimum=1e-30, maximum=1e30, units={"V/m": 1.0}),
        "Amplitude (V/m)",
        "The peak electric field, in V/m.",
        default=1.0,
    ),
)


@dataclass(frozen=True)
class _FrequencyTable(ValueType):
    options = FREQUENCY_OPTIONS

    def parse(self, raw: Any, context: Context) -> Frequency:
        values = Table(FREQUENCY_OPTIONS).parse(raw, context)
        if (values["hz"] is None) == (values["ka"] is None):
            raise InputError("needs exactly one of hz and ka. Write, for example, ka = 0.5.")
        if values["hz"] is None:
            return Frequency("ka", values["ka"])
        return Frequency("hz", values["hz"])

    def dump(self, value: Frequency, context: Context) -> Any:
        return Table(FREQUENCY_OPTIONS).dump({value.quantity: value.values}, context)


@dataclass(frozen=True)
class _PlaneWaveTable(ValueType):
    options = PLANE_WAVE_OPTIONS

    def parse(self, raw: Any, context: Context) -> PlaneWave:
        wave = PlaneWave(**Table(PLANE_WAVE_OPTIONS).parse(raw, context))
        with at_key("polarization"):
            polarization_vector(wave.travel, wave.polarization)
        return wave

    def dump(self, value: PlaneWave, context: Context) -> Any:
        return Table(PLANE_WAVE_OPTIONS).dump(vars(value), context)


GROUND_PLANE_OPTIONS = (
    Option("z", Length(), "Height z", "An infinite perfect conductor lies below this height.", 0.0),
)


@dataclass(frozen=True)
class _GroundPlaneTable(ValueType):
    options = GROUND_PLANE_OPTIONS

    def parse(self, raw: Any, context: Context) -> GroundPlane:
        return GroundPlane(**Table(GROUND_PLANE_OPTIONS).parse(raw, context))

    def dump(self, value: GroundPlane, context: Context) -> Any:
        return {"z": Length().dump(value.z, context)}


_FEED = Table(
    (
        Option(
            "from", exactly(3, Length()), "From", "One end of the gap, as [x, y, z].", required=True
        ),
        Option(
            "to",
            exactly(3, Length()),
            "To",
            "The other end of the gap, as [x, y, z].",
            required=True,
        ),
        Option(
            "width",
            Length(positive=True),
            "Width",
            "The width of the gap, measured along the current.",
        ),
        OWN_REFERENCE_IMPEDANCE,
    )
)


@dataclass(frozen=True)
class _FeedTable(ValueType):
    options = _FEED.options

    def parse(self, raw: Any, context: Context) -> Feed:
        values = _FEED.parse(raw, context)
        return Feed(values["from"], values["to"], values["width"], values["reference_impedance"])

    def dump(self, value: Feed, context: Context) -> Any:
        return _FEED.dump({"from": value.start, "to": value.end, **vars(value)}, context)


DESIGN_OPTIONS = (
    Option(
        "path",
        FilePath(),
        "File",
        "The file of the design. It is a study of kind simulate (.toml), a Touchstone file, or "
        "the board file of a region.",
        required=True,
    ),
    Option("name", Text(), "Name", "The name under which the design is shown.", ""),
    Option("port", Count(), "Port", "The number of the antenna's port in a Touchstone file.", 1),
    Option(
        "feed",
        exactly(2, Length()),
        "Feed",
        "For a board, the [x, y] of a point on the feed track of the antenna that is drawn there.",
    ),
)


@dataclass(frozen=True)
class _DesignTable(ValueType):
    options = DESIGN_OPTIONS

    def parse(self, raw: Any, context: Context) -> DesignFile:
        return DesignFile(**Table(DESIGN_OPTIONS).parse(raw, context))

    def dump(self, value: DesignFile, context: Context) -> Any:
        return Table(DESIGN_OPTIONS).dump(vars(value), context)


_OPERATORS = Table(
    (
        Option(
            "files",
            ListOf(FilePath(), 1, 100),
            "Files",
            "The files that hold the matrices, in .npz, .mat or text format.",
            required=True,
        ),
        Option(
            "names", Named(Text()), "Names", "The name of the array that holds each operator.", {}
        ),
        Option(
            "surface_impedance",
            Impedance(),
            "Surface impedance",
            "The surface impedance in Ω, by which Lmat is multiplied.",
        ),
        Option("radius", Length(positive=True), "Radius", "The radius of the enclosing sphere."),
        Option(
            "uncontrollable",
            ListOf(Count()),
            "Uncontrollable",
            "The numbers of the unknowns that lie on fixed metal, counted from 1.",
            (),
        ),
    )
)


@dataclass(frozen=True)
class _OperatorsTable(ValueType):
    options = _OPERATORS.options

    def parse(self, raw: Any, context: Context) -> Supplied:
        return Supplied(**_OPERATORS.parse(raw, context))

    def dump(self, value: Supplied, context: Context) -> Any:
        return _OPERATORS.dump(vars(value), context)


_KIND = Option(
    "kind",
    Choice({name: kind.title for name, kind in KINDS.items()}),
    "Problem",
    f"The kind of problem, which is one of {', '.join(KINDS)}.",
    required=True,
)


@dataclass(frozen=True)
class _ProblemTable(ValueType):
    options = (_KIND,)
    """Each kind of problem adds its own options to these."""

    def parse(self, raw: Any, context: Context) -> Question:
        name = Table((_KIND,)).parse({"kind": table_keys(raw).get("kind")}, context)["kind"]
        values = Table((_KIND, *KINDS[name].options)).parse(raw, context)
        del values["kind"]
        options = KINDS[name].options_type(**values)
        KINDS[name].check(options)
        return Question(name, options)

    def dump(self, value: Question, context: Context) -> Any:
        table = Table((_KIND, *KINDS[value.kind].options))
        return table.dump({"kind": value.kind, **value.options.by_name()}, context)


class _ReadLater(ValueType):
    """The table ``[vary]``. It names regions, so it is read and written once they are known."""

    options = VARY_OPTIONS

    def parse(self, raw: Any, context: Context) -> Any:
        return raw


FORMAT_OPTION = Option("format", Count(), "Format", "The version of the study format.", FORMAT)
UNIT = Option("unit", LengthUnit(), "Unit", "The unit of every length.", "m")
ACCURACY = Option(
    "accuracy",
    Choice({"normal": "Normal", "high": "High"}),
    "Accuracy",
    "The accuracy of the integrals. High accuracy integrates more finely, and takes several times "
    "longer.",
    "normal",
)
TOLERANCE = Option(
    "tolerance",
    Number(minimum=1e-4, maximum=0.2, units={"%": 0.01}),
    "Tolerance",
    "The relative error allowed in the region's limit. FunBo then makes the mesh by itself.",
    suggested=0.005,
)
MAX_UNKNOWNS = Option(
    "max_unknowns",
    Count(50, 200_000),
    "Maximum unknowns",
    "With a tolerance, the mesh is not refined beyond this number of unknowns. The default is "
    "10,000.",
    suggested=10_000,
)
STUDY_TABLE = Table(
    (
        FORMAT_OPTION,
        Option("title", Text(), "Title", "A name for the study.", ""),
        UNIT,
        ACCURACY,
        TOLERANCE,
        MAX_UNKNOWNS,
        Option(
            "region",
            ListOf(RegionTable(), 0, 1000),
            "Regions",
            "The regions in which current may flow.",
            (),
        ),
        Option(
            "operators",
            _OperatorsTable(),
            "Operators",
            "Matrices from another solver, which are used in place of regions.",
        ),
        Option(
            "ground_plane",
            _GroundPlaneTable(),
            "Ground plane",
            "An infinite, perfectly conducting ground plane.",
        ),
        Option(
            "frequency",
            _FrequencyTable(),
            "Frequency",
            "The frequency or the sweep, given by either hz or ka.",
            Frequency("hz", ()),
        ),
        Option(
            "plane_wave",
            _PlaneWaveTable(),
            "Plane wave",
            "The plane wave that illuminates the structure.",
        ),
        Option(
            "feed",
            ListOf(_FeedTable(), 0, 1000),
            "Feeds",
            "Each feed applies 1 V across a gap in the metal.",
            (),
        ),
        Option(
            "problem",
            _ProblemTable(),
            "Problem",
            "The question to answer, as a table with a kind.",
            required=True,
        ),
        Option(
            "design",
            ListOf(_DesignTable(), 0, 100),
            "Designs",
            "Designs to compare with the bound.",
            (),
        ),
        Option("vary", _ReadLater(), "Vary", "A size, a position or a material value to sweep."),
    )
)
