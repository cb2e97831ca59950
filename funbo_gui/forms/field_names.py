"""The engine's messages name the keys of a study file, and the window has labels for them."""

import re
from functools import cache

from funbo_engine.geometry.region import REGION_OPTIONS
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.problems import KINDS
from funbo_engine.study.io.study_keys import MAX_UNKNOWNS

# A key is recognized by its underscore. Part of a path or of a quoted name is no key.
_KEY = re.compile(r"""(?<![^\s(])[a-z]+(?:_[a-z]+)+(?=[.,;:)]?(?:\s|$))""")


@cache
def _labels() -> dict[str, str]:
    options = [MAX_UNKNOWNS, *REGION_OPTIONS]
    options += [option for shape in SHAPES.values() for option in shape.options]
    options += [option for kind in KINDS.values() for option in kind.options]
    return {option.name: f"“{option.label}”" for option in options}


def with_field_names(message: str) -> str:
    return _KEY.sub(lambda key: _labels().get(key[0], key[0]), message)
