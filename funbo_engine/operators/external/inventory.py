"""What a user's files hold, without keeping the arrays. A file is read again once it changes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import Version, file_version
from funbo_engine.operators.external.array_files import read_arrays
from funbo_engine.operators.external.load import Supplied, load_operators, recognize_arrays

Shapes = Mapping[str, tuple[int, ...]]


@dataclass(frozen=True)
class OperatorSummary:
    """A summary of which operators were supplied."""

    size: int
    fixed: int
    """The number of independent currents on uncontrollable metal alone."""
    lossy: bool
    reactive: bool
    stored: bool
    excited: bool
    far_field_rows: int
    all_radiate: bool = False
    """Whether R₀ is definite, as it is when it includes the loss."""


@dataclass(frozen=True)
class Inventory:
    shapes: Shapes = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    """For each operator that is among the arrays, the array's name."""
    summary: OperatorSummary | None = None
    """None if the arrays do not make up the operators."""
    notes: tuple[str, ...] = ()
    error: InputError | None = None


def arrays_of_size(shapes: Shapes, size: int) -> tuple[list[str], list[str]]:
    """The names of the matrices and of the vectors that fit ``size`` unknowns."""
    return (
        [name for name, shape in shapes.items() if shape == (size, size)],
        [name for name, shape in shapes.items() if shape in ((size,), (size, 1), (1, size))],
    )


def array_inventory(files: Sequence[Path]) -> Inventory:
    """List only the names and shapes of the arrays in the files."""
    return _arrays(tuple(files), _stamps(files))


def operator_inventory(supplied: Supplied) -> Inventory:
    # The radius changes no array, and a mapping cannot be a key of the cache.
    names = tuple(supplied.names.items())
    key = supplied.files, names, supplied.surface_impedance, supplied.uncontrollable
    return _operators(*key, _stamps(supplied.files))


def _stamps(files: Sequence[Path]) -> Version | None:
    """The version of the files, or None if one is missing. Loading then says so."""
    with suppress(OSError):
        return file_version(*files)
    return None


def _shapes(arrays: Mapping[str, Array]) -> Shapes:
    return {name: array.shape for name, array in arrays.items()}


def _bare(error: InputError) -> InputError:
    """Remove an error's traceback, whose frames would keep the arrays alive in the cache."""
    error.__context__ = None
    return error.with_traceback(None)


@lru_cache(8)
def _arrays(files: tuple[Path, ...], stamps: object) -> Inventory:
    try:
        return Inventory(_shapes(read_arrays(files)))
    except InputError as error:
        return Inventory(error=_bare(error))


@lru_cache(8)
def _operators(
    files: tuple[Path, ...],
    names: tuple[tuple[str, str], ...],
    surface_impedance: complex | None,
    uncontrollable: tuple[int, ...],
    stamps: object,
) -> Inventory:
    supplied = Supplied(files, dict(names), surface_impedance, None, uncontrollable)
    try:
        operators, notes = load_operators(supplied)
    except InputError as error:
        return replace(_arrays(files, stamps), error=_bare(error))
    arrays, far_field = operators.others, operators.far_field
    name_of = {id(array): name for name, array in arrays.items()}
    roles = {role: name_of[id(a)] for role, a in recognize_arrays(arrays, supplied.names).items()}
    summary = OperatorSummary(
        operators.size,
        len(operators.fixed_paths()[0]),
        lossy=operators.loss is not None,
        reactive=operators.surface_reactance is not None,
        stored=operators.stored is not None,
        excited=operators.excitation is not None,
        far_field_rows=0 if far_field is None else len(far_field((0.0, 0.0, 1.0))),
        all_radiate=len(operators.radiation_factor) == operators.size,
    )
    return Inventory(_shapes(arrays), roles, summary, notes)
