"""Seeded Hypothesis settings, and ways to damage a file. FUNBO_FUZZ=20 tries 20 times as many."""

import itertools
import os
import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

_WORDS = [b"", b"0", b"1", b"-1", b"7", b"999999999", b"1e308", b"1e-320", b"nan", b"inf", b"2.5"]
_WORDS += [b"=", b"*", b'"', b"\n", b"\0", b"\xff\xfe", b",", b"#", b"9" * 30, "²".encode()]
_NUMBERS = itertools.count()


def seeded(examples):
    return settings(
        max_examples=examples * int(os.environ.get("FUNBO_FUZZ", 1)),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def new_file(folder, suffix, content):
    path = folder / f"{next(_NUMBERS)}{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@st.composite
def damaged(draw, data):
    """Cut short, or with a few bytes, words or lines changed."""
    for _ in range(draw(st.integers(1, 3))):
        how = draw(st.sampled_from(["cut", "byte", "word", "drop a line", "repeat a line"]))
        at = draw(st.sampled_from(range(len(data) + 1)))
        if how == "cut":
            data = data[:at]
        elif how == "byte":
            data = data[:at] + bytes([draw(st.integers(0, 255))]) + data[at + 1 :]
        elif how == "word":
            word = draw(st.sampled_from(_WORDS))
            data = data[:at] + re.sub(rb"[\w.+-]+", word, data[at:], count=1)
        else:
            start, end = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1 or len(data)
            data = data[:start] + data[end:] if how == "drop a line" else data[:end] + data[start:]
    return data
