import pytest

from funbo_engine.options import Context
from funbo_engine.problems.bands import Band, OneBand
from funbo_engine.study.io.study_keys import FREQUENCY_OPTIONS
from funbo_engine.study.model import Span
from funbo_gui.forms.text import from_text, to_text


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("700 to 960 MHz in 14 points", Span(700e6, 960e6, 14)),
        ("700-960 mhz", Span(700e6, 960e6, 11)),
        ("900 MHz – 2,5 GHz in 3", Span(900e6, 2.5e9, 3)),
        ("7e8 to 1 GHz", Span(7e8, 1e9, 11)),
        ("700000000 to 1 GHz", Span(7e8, 1e9, 11)),
        ("868; 915 MHz", (868e6, 915e6)),
        ("5e-1 GHz", (5e8,)),
        ("868", (868e6,)),
        ("13,56", (13.56e6,)),
        ("2.4", (2.4e9,)),
        ("0.7 to 12 in 3", Span(0.7e9, 12e9, 3)),
        ("1 to 1000", Span(1e6, 1e9, 11)),
        ("868; 2440", (868e6, 2440e6)),
        ("125 kHz to 134", Span(125e3, 134e3, 11)),
        ("868e6", (868e6,)),
        ("125000", (125e3,)),
        ("868 Hz", (868.0,)),
    ],
)
def test_sweeps_as_people_write_them(text, meant):
    kind = FREQUENCY_OPTIONS[0].type
    assert kind.parse(from_text(kind, text), Context()) == meant


def test_only_a_frequency_in_the_window_gets_a_unit():
    hertz, ka = (option.type for option in FREQUENCY_OPTIONS)
    assert ka.parse(from_text(ka, "5E-1 to 1"), Context()) == Span(0.5, 1, 11)
    assert hertz.parse(868, Context()) == hertz.parse("868", Context()) == (868.0,)
    assert hertz.parse(from_text(hertz, to_text(hertz, (0.5,), "m")), Context()) == (0.5,)


@pytest.mark.parametrize("text", ["863 to 870", "863-870 MHz", "0.863 to 0.87", "ism-868"])
def test_a_band_needs_no_unit_either(text):
    assert OneBand().parse(from_text(OneBand(), text), Context()) == Band(863e6, 870e6)
