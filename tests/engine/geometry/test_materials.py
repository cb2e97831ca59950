"""Materials that a study names."""

import re
from pathlib import Path

import pytest

from funbo_engine import InputError, study_from_dict, study_to_dict
from funbo_engine.geometry.materials import DIELECTRICS, METALS, TYPICAL
from tests.studies import plate, study


def region(**changes):
    return study("min-q", [plate(**changes)]).regions[0]


@pytest.mark.parametrize(
    ("word", "conductivity"),
    [("copper", 5.8e7), (" COPPER ", 5.8e7), ("Aluminum", 3.5e7), ("Stainless steel", 1.45e6)],
)
def test_a_named_metal_is_its_conductivity(word, conductivity):
    named = region(material=word)
    assert named.lossy
    assert named.impedance_at(1e9) == region(conductivity=conductivity).impedance_at(1e9)


def test_a_perfect_conductor_has_no_loss():
    named = region(material="Perfect conductor")
    assert not named.lossy and named.impedance_at(1e9) == 0


def test_a_study_keeps_the_name():
    named = study("min-q", [plate(material="Gold")])
    assert study_to_dict(named)["region"][0]["material"] == "gold"
    assert study_from_dict(study_to_dict(named)) == named


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"material": "coper"}, "Did you mean 'copper'"),
        ({"material": 5}, "not text"),
        ({"material": "copper", "conductivity": 1e7}, "together with material"),
        ({"material": "pec", "surface_impedance": 1}, "together with material"),
    ],
)
def test_an_unclear_material_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        region(**changes)


def test_the_manual_has_the_values_of_the_library():
    page = (Path(__file__).parents[3] / "docs/reference/materials.md").read_text("utf-8")
    rows = dict(re.findall(r"^\| `(.*?)` \| (.*) \|$", page, re.MULTILINE))
    for name, metal in METALS.items():
        if metal.conductivity is not None:
            assert rows[name].startswith(f"{metal.conductivity / 1e6:g} |")
    for name, solid in DIELECTRICS.items():
        assert rows[name].startswith(f"{solid.permittivity:g} | {solid.loss_tangent:g} |")
    for name, material in (METALS | DIELECTRICS).items():
        assert rows[name].endswith("Typical") == (material.source == TYPICAL)
