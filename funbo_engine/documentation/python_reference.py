"""The reference for the public names of a package, from their signatures and docstrings."""

import inspect
import re
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from docstring_parser import Docstring, DocstringStyle, parse

from funbo_engine.documentation.markup import escape_markdown, paragraphs, table

PUBLIC_MEMBERS = {
    "Hermitian": ("of", "gram", "toarray"),
    "OperatorCache": ("nbytes", "clear"),
    "Point": ("verdict", "verdict_reason"),
    "Result": ("feed_widths", "to_dict"),
}
"""The public methods and properties of each class.

The attributes that its docstring lists are public too. The others serve the engine.
"""
_PLOTS = {
    "shape": "The metal that a shape search found.",
    "edge-map": "The answer at each place along a board's edge, for a variation of `edge`.",
    "variation": "The answer against the varied value, for a study with `[vary]`.",
    "variation-frequency": "The answer against frequency, with a curve for each varied value.",
    "efficiency": "The highest efficiency at each bandwidth, for a specification.",
    "front": "A Pareto front of two objectives.",
    "surface": "A Pareto front of three objectives, as a surface in 3D.",
    "projections": "The same surface, projected on each pair of objectives.",
    "matching": "S11 and the Smith chart of a simulated antenna or of a found shape.",
    "sweep": "A metric against frequency, together with the study's designs.",
    "current": "The current density or the charge density.",
    "field": "The electric field on a cut through the solid dielectrics.",
    "pattern": "The far-field pattern in 3D.",
    "board": "A circuit board beside its model. It needs the board's file, unchanged.",
    "search": "How the best shape improved during a shape search.",
    "modes": "The characteristic modes.",
    "cuts": "Polar cuts through the far-field pattern.",
    "dual": "How the solver converged to the bound.",
    "mesh-error": "The answer on each mesh and its limit, for a study with a tolerance.",
    "geometry": "The mesh. Controllable metal is blue, and uncontrollable metal is yellow.",
}
"""What each public plot shows. Its title in the window is too short to tell that by itself."""
_PAGE = re.compile(r"docs/([\w/-]+\.md)")


def public_names(package: ModuleType) -> str:
    values = {name: getattr(package, name) for name in package.__all__}
    names = sorted(values, key=lambda name: not inspect.isfunction(values[name]))
    rows = [
        (f"[`{name}`](#{_anchor(name, names)})", _prose(_parsed(values[name]).short_description))
        for name in names
    ]
    entries = (part for name in names for part in _entry(name, values[name]))
    return paragraphs([table(("Name", "What it is"), rows), *entries])


def plots() -> str:
    from funbo_engine.plots.for_scripts import PLOTS  # Other pages need no matplotlib.

    return table(("`name`", "What it shows"), [(f"`{p.name}`", _PLOTS[p.name]) for p in PLOTS])


def _anchor(name: str, names: list[str]) -> str:
    """The anchor of a name. Names that differ only in letter case get a number after the first."""
    rank = [other for other in names if other.lower() == name.lower()].index(name)
    return f"{name.lower()}-{rank}" if rank else name.lower()


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    yield from _described(name, value)
    if inspect.isclass(value) and issubclass(value, Exception):
        yield f"It is a subclass of `{value.__bases__[0].__name__}`."
    for member in PUBLIC_MEMBERS.get(name, ()):
        yield f"#### `{name}.{member}`"
        yield from _described(member, getattr(value, member))


def _parsed(value: Any) -> Docstring:
    text = inspect.getdoc(value) or ""
    return parse(text, DocstringStyle.NUMPYDOC if "\n---" in text else DocstringStyle.GOOGLE)


def _described(name: str, value: Any) -> Iterator[str]:
    text = _parsed(value)
    attributes = [each for each in text.params if each.args[0] == "attribute"]
    parameters = [each for each in text.params if each not in attributes]
    if inspect.isroutine(value) or parameters:
        yield f"```text\n{name}{_signature(value)}\n```"
    yield from map(_prose, (text.short_description, text.long_description))
    for heading, entries in (("Parameter", parameters), ("Attribute", attributes)):
        if entries:
            rows = [(f"`{e.arg_name}`", _typed(e.type_name, e.description)) for e in entries]
            yield table((heading, "Meaning"), rows)
    if text.returns is not None:
        yield f"**Returns:** {_typed(text.returns.type_name, text.returns.description)}"
    for error in text.raises:
        yield f"**Raises `{error.type_name}`:** {_prose(error.description)}"
    yield from (_prose(each.description) for each in text.meta if each.args[0] == "references")


def _signature(function: Callable[..., object]) -> str:
    """A function's signature without its annotations, which name private types."""
    parameters = inspect.signature(function).parameters.values()
    public = [each for each in parameters if each.name != "self" and each.name[0] != "_"]
    bare = [each.replace(annotation=each.empty) for each in public]
    return str(inspect.Signature(bare))


def _typed(type_name: str | None, description: str | None) -> str:
    return " ".join(
        filter(None, (type_name and f"*{escape_markdown(type_name)}.*", _prose(description)))
    )


def _prose(text: str | None) -> str:
    """Turn each path of a manual page into a link that works from a page in docs/reference."""
    return _PAGE.sub(r"[\1](../\1)", escape_markdown(text or ""))
