"""The CSS cascade of an SVG file: the value that each property has on each element."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from funbo_engine.geometry.readers.drawings import svg_values as values
from funbo_engine.geometry.readers.drawings.svg_values import Length
from funbo_engine.monitor import check_cancelled

Style = dict[str, Any]
_Declaration = tuple[str, str, bool]
"""A property, its text, and whether it is !important."""


def _one_of(*words: str) -> Callable[[str], str]:
    return lambda text: words[words.index(text.lower())]


def _mitre_limit(text: str) -> float:
    if (limit := values.number(text)) < 1:
        raise ValueError(text)
    return limit


def _font_size(text: str) -> Length:
    """Parse a font size. A keyword such as "small" gives the default. Only lengths in em use it."""
    return Length(values.DEFAULT_FONT_SIZE) if text[:1].isalpha() else values.length(text)


def _path_data(text: str) -> str:
    match = re.fullmatch(r"""path\(\s*["'](.*)["']\s*\)""", text, re.DOTALL)
    return match[1] if match else "" if text == "none" else text


MARKERS = ("marker-start", "marker-mid", "marker-end")
UNREAD_EFFECTS = ("mask", "mask-image", "filter", "translate", "rotate", "scale", "animation")
_RULE = _one_of("nonzero", "evenodd")
# By property: its parser and its initial value.
_INHERITED: dict[str, tuple[Callable[[str], Any], str]] = {
    "font-size": (_font_size, "medium"),
    "color": (values.colour, "black"),
    "fill": (values.paint, "black"),
    "fill-opacity": (values.fraction, "1"),
    "fill-rule": (_RULE, "nonzero"),
    "clip-rule": (_RULE, "nonzero"),
    "stroke": (values.paint, "none"),
    "stroke-opacity": (values.fraction, "1"),
    "stroke-width": (values.size, "1"),
    "stroke-linecap": (_one_of("butt", "round", "square"), "butt"),
    "stroke-linejoin": (_one_of("miter", "round", "bevel"), "miter"),
    "stroke-miterlimit": (_mitre_limit, "4"),
    "stroke-dasharray": (str.lower, "none"),
    "paint-order": (str.lower, "normal"),
    "visibility": (_one_of("visible", "hidden", "collapse"), "visible"),
    **dict.fromkeys(MARKERS, (str.lower, "none")),
}
_PROPERTIES: dict[str, tuple[Callable[[str], Any], str]] = _INHERITED | {
    "display": (str.lower, "inline"),
    "opacity": (values.fraction, "1"),
    "overflow": (str.lower, "hidden"),
    "clip-path": (values.link, "none"),
    "mix-blend-mode": (str.lower, "normal"),
    "stop-color": (values.colour, "black"),
    "stop-opacity": (values.fraction, "1"),
    "transform": (values.transform, "none"),
    "transform-origin": (values.origin, "0 0"),
    "transform-box": (str.lower, "view-box"),
    "vector-effect": (_one_of("none", "non-scaling-stroke"), "none"),
    "d": (_path_data, "none"),
    **dict.fromkeys(UNREAD_EFFECTS, (str.lower, "none")),
    **dict.fromkeys(("x", "y", "cx", "cy", "x1", "y1", "x2", "y2"), (values.length, "0")),
    **dict.fromkeys(("width", "height", "r", "rx", "ry"), (values.size, "auto")),
}
_INITIAL: Style = {name: parse(text) for name, (parse, text) in _PROPERTIES.items()}
_ALIASES = {"marker": MARKERS, "animation-name": ("animation",)}
_ALIASES |= {"solid-color": ("stop-color",), "solid-opacity": ("stop-opacity",)}
_KEYWORDS = ("inherit", "initial", "unset", "revert")
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,((?:[^()]|\((?:[^()]|\([^()]*\))*\))*))?\)")
_LONGEST_VALUE = 100_000
_SCREEN = re.compile(r"(only )?(all|screen)?( ?(and )?\(prefers-color-scheme: ?light\))?|not print")
_NOT_SCREEN = re.compile(r"(only )?(print|speech)\b.*|not (all|screen)|.*color-scheme: ?dark.*")
_RULES_PASSED_OVER = (
    "CSS style rules that were skipped because they are conditional, nested or not understood"
)
_SVG = "{http://www.w3.org/2000/svg}"


def tag_of(element: Element) -> str:
    """The tag without SVG's namespace. Any other namespace stays, so that the tag is unknown."""
    return element.tag.removeprefix(_SVG)


@lru_cache(maxsize=4096)
def _parsed(name: str, text: str) -> Any:
    return _PROPERTIES[name][0](text)


class Cascade:
    def __init__(self, root: Element, notes: Counter[str]) -> None:
        self._root, self._notes = root, notes
        self._parents = {child: parent for parent in root.iter() for child in parent}
        self._matcher, self._namespaces = cssselect2.Matcher(), dict[str | None, str]()
        self._inline: dict[str, list[_Declaration]] = {}
        self._in_place: dict[Element, Style] = {}
        self._matched: dict[Element, list[_Declaration]] = {}
        for sheet in root.iter():
            is_css = sheet.get("type", "").strip().lower() in ("", "text/css")
            if tag_of(sheet) == "style" and is_css and self._on_screen(sheet.get("media", "")):
                self._add(tinycss2.parse_stylesheet("".join(sheet.itertext()), True, True))
        if self._matcher.order:
            for node in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
                check_cancelled()
                rules = [rule for *_, pseudo, rule in self._matcher.match(node) if not pseudo]
                self._matched[node.etree_element] = [one for rule in rules for one in rule]

    def in_place(self, element: Element) -> Style:
        """The style that an element has at its own place in the tree, ignoring any references to
        it.
        """
        if element not in self._in_place:
            parent = _INITIAL if element is self._root else self.in_place(self._parents[element])
            self._in_place[element] = self.style(element, parent)
        return self._in_place[element]

    def style(self, element: Element, parent: Style) -> Style:
        declared = self._declared(element)
        inherited = {k: v for k, v in parent.items() if k in _INHERITED or k.startswith("--")}
        style = _INITIAL | inherited
        variables = {name: text for name, text in declared.items() if name.startswith("--")}
        style |= {name: _substituted(text, style | variables) for name, text in variables.items()}
        # Lengths in em need the font size.
        for name in sorted(declared.keys() - variables.keys(), key=lambda n: n != "font-size"):
            text = _substituted(declared[name], style)
            if text.lower() in ("inherit", "initial"):
                style[name] = (parent if text.lower() == "inherit" else _INITIAL)[name]
            elif text.lower() not in _KEYWORDS and self._is_valid(name, text):
                style[name] = _computed(name, _parsed(name, text), style)
        return style

    def _declared(self, element: Element) -> dict[str, str]:
        """The valid declaration that wins, for each property that has one."""
        inline = element.get("style", "")
        if inline not in self._inline:
            self._inline[inline] = self._declarations(inline)
        # A text lists a place for each of its letters.
        ignored = ("x", "y", "rotate") if tag_of(element) == "text" else ()
        attributes = [
            (name, text.strip(), False)
            for key, text in element.items()
            for name in (_ALIASES[key] if key.startswith("solid-") and key in _ALIASES else (key,))
            if name in _PROPERTIES and name not in ignored and self._is_valid(name, text.strip())
        ]
        rising = [*attributes, *self._matched.get(element, ()), *self._inline[inline]]
        return {name: text for name, text, _ in sorted(rising, key=lambda one: one[2])}

    def _is_valid(self, name: str, text: str) -> bool:
        if name.startswith("--") or text.lower() in _KEYWORDS or _VARIABLE.search(text):
            return True
        try:
            _parsed(name, text)
        except ValueError:
            if text:
                self._notes[f"Values of {name} that were not understood and were skipped"] += 1
            return False
        return bool(text)

    def _declarations(self, content: Any) -> list[_Declaration]:
        found = []
        for item in tinycss2.parse_blocks_contents(content, True, True):
            if item.type in ("qualified-rule", "at-rule") or getattr(item, "name", "") == "all":
                self._notes[_RULES_PASSED_OVER] += 1
            elif item.type == "declaration":
                text = tinycss2.serialize(t for t in item.value if t.type != "comment")
                text = text.replace("/**/", "").strip()
                key = item.name if item.name.startswith("--") else item.lower_name
                found += [
                    (name, text, item.important)
                    for name in _ALIASES.get(key, (key,))
                    if (name in _PROPERTIES or name.startswith("--")) and self._is_valid(name, text)
                ]
        return found

    def _add(self, rules: Iterable[Any]) -> None:
        for rule in rules:
            check_cancelled()
            if rule.type == "at-rule":
                self._add_at_rule(rule)
            elif rule.type == "qualified-rule" and (listed := self._declarations(rule.content)):
                try:
                    selectors = cssselect2.compile_selector_list(rule.prelude, self._namespaces)
                except (cssselect2.SelectorError, NotImplementedError):
                    self._notes[_RULES_PASSED_OVER] += 1
                    continue
                for selector in selectors:
                    self._matcher.add_selector(selector, listed)

    def _add_at_rule(self, rule: Any) -> None:
        keyword, prelude = rule.lower_at_keyword, tinycss2.serialize(rule.prelude).strip()
        if keyword == "media":
            if self._on_screen(prelude):
                self._add(tinycss2.parse_rule_list(rule.content or [], True, True))
        elif keyword == "namespace":
            if match := re.fullmatch(r"""([\w-]+\s+)?(?:url\()?["']?(.*?)["']?\)?""", prelude):
                self._namespaces[match[1] and match[1].strip()] = match[2]
        elif keyword == "import":
            self._notes["CSS style sheets in other files that were skipped"] += 1
        elif keyword in ("supports", "layer", "container", "scope"):
            self._notes[_RULES_PASSED_OVER] += 1

    def _on_screen(self, media: str) -> bool:
        queries = [" ".join(query.split()) for query in media.lower().split(",")]
        if any(_SCREEN.fullmatch(query) for query in queries):
            return True
        self._notes[_RULES_PASSED_OVER] += not all(map(_NOT_SCREEN.fullmatch, queries))
        return False


def _substituted(text: str, variables: Style) -> str:
    """Replace each var(). Return "unset" if a variable is undefined or refers to itself."""
    for _ in range(16):
        if not (match := _VARIABLE.search(text)):
            return text.strip()
        value = variables.get(match[1], "unset")
        value = match[2] if value == "unset" else value
        if value is None or len(text) > _LONGEST_VALUE:
            break
        text = text[: match.start()] + value + text[match.end() :]
    return "unset"


def _computed(name: str, value: Any, style: Style) -> Any:
    if name == "color" and value == "currentcolor":
        return style["color"]
    if isinstance(value, Length):
        font = style["font-size"].amount
        if value.unit in values.FONT_SIZES:
            return Length(value.amount * values.FONT_SIZES[value.unit] * font)
        if name == "font-size":
            return Length(value.pixels((font, font)))
    return value
