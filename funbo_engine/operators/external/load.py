"""Operators that a user supplies in place of a mesh: recognized by name, checked and repaired."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.matfile import is_feko_matrix
from funbo_engine.operators.external.array_files import read_arrays
from funbo_engine.operators.model import Operators
from funbo_engine.operators.spaces.junctions import Junctions, find_junctions
from funbo_engine.options import KeyedError, suggestion

USUAL_NAMES = {
    "R0": ("r0", "rr", "rrad"),
    "X0": ("x0",),
    "Z0": ("z0",),
    "R": ("r",),
    "X": ("x",),
    "Z": ("z", "zmat"),
    "omW": ("omw", "omegaw", "ww"),
    "Xe": ("xe",),
    "Xm": ("xm",),
    "Rmat": ("rmat", "rrho", "rloss", "rohm"),
    "Xmat": ("xmat", "xrho"),
    "Lmat": ("lmat",),
    "V": ("v",),
    "F": ("f",),
}
"""For each operator, the names it goes by, in lower case and without underscores."""

_FROM_FEKO = (
    "FEKO's matrix was read as the impedance matrix of a metal structure, with the sign that "
    "makes its resistance positive. That is wrong if the model has dielectrics, and the file "
    "does not say whether it has."
)
_MOST_REPAIR = 0.05
_NOTEWORTHY = 1e-10
_DISAGREEMENT = 1e-4
"""A larger relative difference cannot come from rounding to five digits in a text file."""


@dataclass(frozen=True)
class Supplied:
    """The ``[operators]`` table of a study."""

    files: tuple[Path, ...]
    names: Mapping[str, str] = field(default_factory=dict)
    surface_impedance: complex | None = None
    radius: float | None = None
    uncontrollable: tuple[int, ...] = ()


def load_operators(supplied: Supplied) -> tuple[Operators, tuple[str, ...]]:
    """The operators, and a sentence for each repair that they needed."""
    arrays = read_arrays(supplied.files)
    notes = [_FROM_FEKO] if any(map(is_feko_matrix, supplied.files)) else []
    found = recognize_arrays(arrays, supplied.names)
    vectors = {role: found.pop(role, None) for role in ("V", "F")}
    m = {role: _symmetric(role, matrix, notes) for role, matrix in found.items()}
    sizes = {role: len(matrix) for role, matrix in m.items()}
    if len(set(sizes.values())) > 1:
        listed = ", ".join(f"{role} {size}" for role, size in sizes.items())
        raise InputError(f"the matrices differ in size ({listed}). Export them from one mesh.")
    from_total = not m.keys() & {"R0", "Z0", "Rmat"}
    _derive(m, supplied.surface_impedance, notes)
    for role, other in (("R0", "Z"), ("X0", "Z, or Xe and Xm")):
        if role not in m:
            raise InputError(
                f"there is no {role} among {', '.join(arrays) or 'no arrays'}. Supply it or "
                f'{other}, or say which it is: names = {{ {role} = "its name" }}.',
                code=Code.ARRAY_NOT_FOUND,
                remedies=(Remedy.NAME_ARRAYS,),
                details={"role": role, "arrays": ", ".join(arrays) or "no arrays", "other": other},
            )
    size = len(m["X0"])
    if max(supplied.uncontrollable, default=0) > size:
        raise KeyedError(
            "uncontrollable",
            f"this list names an unknown that does not exist. Use numbers from 1 to {size}.",
        )
    excitation, far_field = _rows("V", vectors["V"], size, 1), _rows("F", vectors["F"], size, 2)
    loss = m.get("Rmat")
    if loss is not None and np.linalg.eigvalsh(loss)[0] < 0:
        root = _root("Rmat", loss, notes)
        loss = root.conj().T @ root
    radiation_factor = _root("R0", m["R0"], notes)
    if from_total and len(radiation_factor) == size:
        notes.append(
            "All of the total resistance was taken to be radiation, so any ohmic loss in it "
            "counts as radiated power. The matrix is positive definite, which suggests that it "
            "does include loss. Supply R0 or Rmat too."
        )
    operators = Operators(
        radiation_factor=radiation_factor,
        reactance=m["X0"],
        stored=m.get("omW"),
        loss=loss,
        surface_reactance=m.get("Xmat"),
        surface_stored=m.get("Wmat"),
        controllable=_controllable(supplied, arrays, size),
        junctions=_junctions(supplied, arrays, size),
        far_field=None if far_field is None else lambda direction: far_field,
        excitation=None if excitation is None else excitation[0],
        others=arrays,
    )
    return operators, tuple(notes)


def _controllable(supplied: Supplied, arrays: Mapping[str, Array], size: int) -> Array:
    """Find the controllable unknowns from the study, or else from a file of exported operators."""
    name = "basis_controllable"
    if supplied.uncontrollable or name not in arrays:
        return ~np.isin(np.arange(1, size + 1), supplied.uncontrollable)
    if arrays[name].size != size:
        raise InputError(f"{name} has {arrays[name].size} entries. Give it {size}, or remove it.")
    return arrays[name].ravel().astype(bool)


def _junctions(supplied: Supplied, arrays: Mapping[str, Array], size: int) -> Junctions:
    """Find the junctions of the mesh in a file of exported operators."""
    names = ("basis_nodes", "basis_triangles", "triangle_controllable")
    if not all(name in arrays for name in names):
        return Junctions()
    nodes, triangles, roles = (arrays[name].real for name in names)
    # A .mat file counts from 1, which the mesh's own first node shows.
    triangles = (triangles - arrays.get("triangles", triangles).real.min()).astype(np.int64)
    fits = nodes.shape == triangles.shape == (size, 2)
    if not fits or triangles.min() < 0 or triangles.max() >= roles.size:
        raise InputError(f"{', '.join(names)} do not fit {size} unknowns. Export them again.")
    edges = np.unique(nodes, axis=0, return_inverse=True)[1].ravel()
    controllable = roles.ravel().astype(bool) | bool(supplied.uncontrollable)
    return find_junctions(edges, triangles, controllable)


def recognize_arrays(arrays: Mapping[str, Array], names: Mapping[str, str]) -> dict[str, Array]:
    roles = {role.lower(): role for role in USUAL_NAMES}
    chosen = {}
    for key, name in names.items():
        if key.lower() not in roles:
            raise KeyedError(
                f"names.{key}",
                f"this is not the name of an operator. {suggestion(key, USUAL_NAMES)}",
            )
        matches = [name] if name in arrays else [n for n in arrays if n.endswith(f".{name}")]
        if len(matches) != 1:
            raise KeyedError(
                f"names.{key}",
                f"{name!r} does not match exactly one array. {suggestion(name, arrays)}",
            )
        chosen[roles[key.lower()]] = matches[0]
    size = max((len(a) for a in arrays.values() if a.ndim == 2 and len(a) == a.shape[1]), default=0)
    for role, usual in USUAL_NAMES.items():
        # Shapes tell Z0 from the impedance of free space, and F from a frequency.
        matches = [
            name
            for name, array in arrays.items()
            if re.sub(r".*\.|_", "", name).lower() in usual
            and name not in chosen.values()
            and (size in array.shape if role in ("V", "F") else array.size > size)
        ]
        if role not in chosen and len(matches) > 1:
            raise InputError(
                f"{' and '.join(matches)} could each be {role}. "
                f'Choose one: names = {{ {role} = "{matches[0]}" }}.',
                code=Code.ARRAY_AMBIGUOUS,
                remedies=(Remedy.NAME_ARRAYS,),
                details={"role": role, "arrays": " and ".join(matches)},
            )
        if matches:
            chosen.setdefault(role, matches[0])
    for name in chosen.values():
        if not np.isfinite(arrays[name]).all():
            raise InputError(f"{name} contains NaN or infinity. Export it again.")
    return {role: arrays[name] for role, name in chosen.items()}


def _symmetric(role: str, matrix: Array, notes: list[str]) -> Array:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{role} has shape {matrix.shape}. Supply a square matrix.")
    matrix = matrix.astype(complex)
    if role in ("Z", "Z0"):
        return _symmetric(f"Re {role}", matrix.real, notes) + 1j * _symmetric(
            f"Im {role}", matrix.imag, notes
        )
    repaired = (matrix + matrix.conj().T) / 2
    change = np.linalg.norm(matrix - repaired) / max(float(np.linalg.norm(matrix)), 1e-300)
    if change > _MOST_REPAIR:
        raise InputError(
            f"{role} is {change:.0%} away from symmetric, which is too much for a rounding error. "
            "Check that it is the right matrix, and that it comes from a Galerkin method."
        )
    if change > _NOTEWORTHY:
        notes.append(f"{role} was made symmetric, which changed it by {100 * change:.2g} %.")
    return np.asarray(repaired if repaired.imag.any() else repaired.real.copy())


def _derive(m: dict[str, Array], surface_impedance: complex | None, notes: list[str]) -> None:
    """Fill in R0, X0, omW and the material's matrices from whichever others are there."""
    for impedance, resistance, reactance in (("Z0", "R0", "X0"), ("Z", "R", "X")):
        if impedance in m:
            m.setdefault(resistance, m[impedance].real.copy())
            m.setdefault(reactance, m[impedance].imag.copy())
    if "Xe" in m and "Xm" in m:
        m.setdefault("omW", m["Xe"] + m["Xm"])
        m.setdefault("X" if "Xmat" in m else "X0", m["Xm"] - m["Xe"])
    # Totals hold the material that was exported with them, whatever surface_impedance says.
    for total, vacuum, material in (("R", "R0", "Rmat"), ("X", "X0", "Xmat")):
        if total in m and vacuum not in m:
            m[vacuum] = m[total] - m.get(material, 0.0)
            if material in m:
                notes.append(f"{vacuum} was taken to be the total {total} minus {material}.")
        elif total in m and material not in m:
            rest = m[total] - m[vacuum]
            if np.linalg.norm(rest) > _NOTEWORTHY * np.linalg.norm(m[total]):
                m[material] = rest
    notes += _contradictions(m)
    if surface_impedance is not None:
        if "Lmat" not in m or surface_impedance.real < 0:
            raise KeyedError(
                "surface_impedance",
                "this key needs the Gram matrix Lmat, and its resistance must be 0 or more. "
                "Supply Lmat and such an impedance, or remove this key.",
            )
        m["Rmat"] = surface_impedance.real * m["Lmat"]
        m["Xmat"] = surface_impedance.imag * m["Lmat"]
        m["Wmat"] = abs(surface_impedance.imag) * m["Lmat"]


def _contradictions(m: Mapping[str, Array]) -> Iterator[str]:
    """A sentence for each redundant matrix that disagrees with those that are used."""
    unused = {name: m[name] for name in ("R", "X") if name in m}
    if "Xe" in m and "Xm" in m:
        unused |= {"Xm − Xe": m["Xm"] - m["Xe"], "Xe + Xm": m["Xe"] + m["Xm"]}
    for name, matrix in unused.items():
        parts = {"R": ("R0", "Rmat"), "Xe + Xm": ("omW",)}.get(name, ("X0", "Xmat"))
        used = [part for part in parts if part in m]
        error = np.linalg.norm(matrix - sum(m[part] for part in used))
        if (share := error / max(float(np.linalg.norm(matrix)), 1e-300)) > _DISAGREEMENT:
            yield (
                f"{name} differs from {' + '.join(used)} by {100 * share:.3g} %, and the latter "
                "was used. Check that the matrices come from the same structure and frequency."
            )


def _root(role: str, matrix: Array, notes: list[str]) -> Array:
    """Find S with SᴴS = ``matrix``. Eigenvalues as small as its negative ones count as noise."""
    values, vectors = np.linalg.eigh(matrix)
    noise = max(-values[0], 0.0)
    if values[-1] <= 0 or noise > _MOST_REPAIR * values[-1]:
        raise InputError(
            f"{role} has eigenvalues from {values[0]:.3g} to {values[-1]:.3g}, and a resistance "
            "cannot be negative. Check its sign and that it is the right matrix."
        )
    kept = values > max(2 * noise, 1e-15 * values[-1])
    if noise > _NOTEWORTHY * values[-1]:
        notes.append(
            f"{role} had negative eigenvalues, down to {noise / values[-1]:.1e} of its largest. "
            "They were set to zero, together with the positive ones of similar size. A bound "
            "that depends on weakly radiating currents is therefore uncertain."
        )
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).conj().T)


def _rows(role: str, array: Array | None, size: int, most: int) -> Array | None:
    if array is None:
        return None
    rows = np.atleast_2d(array).astype(complex)
    rows = rows if rows.shape[1] == size else rows.T
    if rows.shape[1:] != (size,) or len(rows) > most:
        wanted = "a vector" if most == 1 else "one or two rows"
        raise InputError(f"{role} has shape {array.shape}. Supply {wanted} of length {size}.")
    return rows
