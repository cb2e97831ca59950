"""The metals and dielectrics that a study can name (docs/reference/materials.md)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from funbo_engine.options import Choice, Context, Text


@dataclass(frozen=True)
class Metal:
    title: str
    conductivity: float | None
    """The conductivity in S/m at 20 °C, or None for a perfect conductor."""
    source: str


@dataclass(frozen=True)
class Dielectric:
    title: str
    permittivity: float
    """The relative permittivity, which is taken to be the same at every frequency."""
    loss_tangent: float
    source: str


TYPICAL = "A typical value"
_METAL_TABLE = "Table of Resistivity and Conductivity at 20 °C, kutayzorlu.com"
_RF_VIEW = "RF View's table of RF substrates, at 10 GHz"
_RIDDLE = "Riddle and others, IEEE Trans. MTT 51(3), 2003, as listed by ael.chungbuk.ac.kr"

PERFECT_CONDUCTOR = "pec"

# Stored results are verified against these numbers, so a released value must never change.
# Magnetic metals are left out, because the skin-effect formula here takes μ = μ₀.
METALS: Mapping[str, Metal] = {
    PERFECT_CONDUCTOR: Metal("Perfect conductor", None, "By definition"),
    "copper": Metal("Copper", 5.8e7, f"{_METAL_TABLE} (annealed copper)"),
    "aluminium": Metal("Aluminium", 3.5e7, _METAL_TABLE),
    "silver": Metal("Silver", 6.3e7, _METAL_TABLE),
    "gold": Metal("Gold", 4.1e7, _METAL_TABLE),
    "brass": Metal("Brass", 1.5e7, TYPICAL),
    "zinc": Metal("Zinc", 1.69e7, _METAL_TABLE),
    "tin": Metal("Tin", 9.17e6, _METAL_TABLE),
    "titanium": Metal("Titanium", 2.38e6, _METAL_TABLE),
    "stainless-steel": Metal("Stainless steel", 1.45e6, _METAL_TABLE),
}

DIELECTRICS: Mapping[str, Dielectric] = {
    "fr-4": Dielectric("FR-4", 4.4, 0.02, TYPICAL),
    "ro4003c": Dielectric("Rogers RO4003C", 3.55, 0.0027, _RF_VIEW),
    "ro4350b": Dielectric("Rogers RO4350B", 3.66, 0.0037, _RF_VIEW),
    "ro3003": Dielectric("Rogers RO3003", 3.0, 0.001, TYPICAL),
    "ro3010": Dielectric("Rogers RO3010", 10.2, 0.0022, _RF_VIEW),
    "rt-duroid-5880": Dielectric("Rogers RT/duroid 5880", 2.2, 0.0009, _RF_VIEW),
    "ptfe": Dielectric("PTFE", 2.05, 0.0002, f"{_RIDDLE}, at 10 GHz"),
    "alumina": Dielectric("Alumina", 9.8, 0.0002, TYPICAL),
    "abs": Dielectric("ABS", 2.7, 0.008, f"{_RIDDLE}, at 11 GHz"),
    "polycarbonate": Dielectric("Polycarbonate", 2.8, 0.006, TYPICAL),
}

MATERIALS: Mapping[str, Metal | Dielectric] = {**METALS, **DIELECTRICS}

_OTHER_NAMES = {"aluminum": "aluminium", "teflon": "ptfe", "duroid5880": "rt-duroid-5880"}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


_BY_LETTERS = _OTHER_NAMES | {
    _letters(word): name for name, entry in MATERIALS.items() for word in (name, entry.title)
}


def dielectric_named(word: str) -> Dielectric | None:
    """The library's dielectric of this name or title, if it has one."""
    return DIELECTRICS.get(_BY_LETTERS.get(_letters(word), ""))


@dataclass(frozen=True)
class MaterialName(Choice):
    """A name or title from the library, in any letter case and with or without its hyphens."""

    @classmethod
    def among(cls, materials: Mapping[str, Metal | Dielectric]) -> "MaterialName":
        return cls({name: material.title for name, material in materials.items()})

    def parse(self, raw: Any, context: Context) -> str:
        word = Text().parse(raw, context)
        name = _BY_LETTERS.get(_letters(word), word)
        return super().parse(name, context)
