"""The engine's messages name the keys of a study file, and the window has labels for them."""

import re
from functools import cache

from funbo_engine.frontend.geometry import REGION_OPTIONS, SHAPES
from funbo_engine.frontend.meshing import MAX_UNKNOWNS
from funbo_engine.frontend.problems import KINDS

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
