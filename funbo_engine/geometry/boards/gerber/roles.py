"""Which layer each Gerber file is, by its attributes or else by the names that programs use."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto

from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.boards.gerber.job import Job
from funbo_engine.geometry.boards.gerber.syntax import file_attribute
from funbo_engine.geometry.boards.limits import MAX_COPPER_LAYERS, too_large


class Kind(Enum):
    TOP = auto()
    INNER = auto()
    BOTTOM = auto()
    OUTLINE = auto()
    MECHANICAL = auto()
    """A drawing that may hold the outline."""
    DRILL = auto()
    """Holes in the Gerber format."""
    EXCELLON = auto()
    TOP_MASK = auto()
    BOTTOM_MASK = auto()
    OTHER = auto()
    UNKNOWN = auto()


class Evidence(IntEnum):
    ATTRIBUTE = auto()
    EXTENSION = auto()
    WORDS = auto()


@dataclass(frozen=True)
class Role:
    kind: Kind
    evidence: Evidence = Evidence.WORDS
    number: int = 0
    """The number in the name of an inner layer. Programs count from 1 or from 2."""
    depth: int = 0
    """The place of a copper layer from the top, if the file states it."""
    is_negative: bool = False


COPPER = (Kind.TOP, Kind.INNER, Kind.BOTTOM)
_EXTENSIONS = {
    Kind.TOP: "gtl|cmp|top",
    Kind.BOTTOM: "gbl|sol|sld|bot|bottom",
    Kind.INNER: r"(?:g|gl|gp|ly|l|in)(\d\d?)l?",
    Kind.OUTLINE: "outline|oln|dim",
    Kind.MECHANICAL: r"gko|gml|gm\d*|mil",
    Kind.TOP_MASK: "gts|stc|smt|tsm",
    Kind.BOTTOM_MASK: "gbs|sts|smb|bsm",
    Kind.OTHER: r"g[tb][opa]|gp[tb]|g[dg]\d+|gdl|gdd|pl[cs]|cr[cs]|s[sp][tb]|[tb]s[kp]",
}
_NOT_COPPER = re.compile(
    r"silk|legend|overlay|paste|cream|stencil|assembl|assy|fab\b|adhes|glue|cr(?:ty|ourtyar)d|"
    r"dwgs|cmts|eco ?\d|user|margin|comment|document|dr(?:il)?l|map\b|\bpos|\bpnp|\bpads?\b|place"
)
_MASK = re.compile(r"mask|resist|stop|\bsm[tb]?\b|\bsolder (?:top|bot)|(?:top|bottom) solder")
_TOP = re.compile(r"\b(?:top|front|f cu|primary|component side)")
_BOTTOM = re.compile(r"\b(?:bot|back\b|b cu|secondary|solder side)")
_INNER = re.compile(
    r"\b(?:in|inner|internal ?plane|plane|mid|signal|layer|lyr|l|copper|gnd|vcc|pwr) ?(\d\d?)\b"
)
_GERBER = re.compile(r"[%*]\s*FS[LTD]?[AI]?[NG\d]*X\d")
_EXCELLON = re.compile(r"(?im)^ *(?:M48\b|T\d+(?:[FS]\d+)*C[\d.]|;.*Holesize)")


def roles_of(heads: Mapping[str, str], job: Job) -> dict[str, Role]:
    """Find the role of each Gerber and drill file, given each file's first lines in ``heads``."""
    gerbers = [name for name, head in heads.items() if _GERBER.search(head)]
    # The project's name starts every file's name, and may itself have a word such as "top".
    shared = os.path.commonprefix([base_name(name) for name in gerbers])  # noqa: RUF071
    project = re.sub(r"[^-_. ]*$", "", shared) if len(gerbers) > 2 else ""
    functions = {name.casefold(): fields for name, fields in job.functions.items()}
    roles = {}
    for name, head in heads.items():
        base = base_name(name)
        function = functions.get(base.casefold()) or file_attribute(head, "FileFunction")
        role = _by_function(function) or _by_extension(base)
        if name in gerbers:
            roles[name] = _with_header(role or _by_words(base.removeprefix(project), head), head)
        elif _EXCELLON.search(head):
            roles[name] = Role(Kind.EXCELLON)
        elif role and role.kind in (*COPPER, Kind.OUTLINE):
            roles[name] = role  # Reading it will say what is wrong with it.
        elif base.lower().endswith((".gbr", ".ger")):
            roles[name] = _by_words(base.removeprefix(project), head)
    return roles


def is_gerber(head: str) -> bool:
    return bool(_GERBER.search(head))


def base_name(name: str) -> str:
    return name.rpartition("/")[2]


def _by_function(fields: Sequence[str]) -> Role | None:
    kind, *rest = [field.strip().lower() for field in fields] or [""]
    is_top, is_bottom = "top" in rest, "bot" in rest or "bottom" in rest
    if kind == "copper":
        depth = int(found[1]) if (found := re.match(r"l(\d{1,3})", "".join(rest))) else 0
        side = Kind.TOP if is_top else Kind.BOTTOM if is_bottom else Kind.INNER
        return Role(side, Evidence.ATTRIBUTE, depth, depth)
    if kind in ("", "other"):
        return None
    kinds = {
        "profile": Kind.OUTLINE,
        "keep-out": Kind.MECHANICAL,
        "plated": Kind.DRILL,
        "nonplated": Kind.DRILL,
        "soldermask": Kind.TOP_MASK if is_top else Kind.BOTTOM_MASK,
    }
    return Role(kinds.get(kind, Kind.OTHER), Evidence.ATTRIBUTE)


def _by_extension(name: str) -> Role | None:
    extension = name.rpartition(".")[2].lower()
    for kind, pattern in _EXTENSIONS.items():
        if found := re.fullmatch(pattern, extension):
            if kind is Kind.MECHANICAL and _by_words(name, "").kind is Kind.OUTLINE:
                return Role(Kind.OUTLINE, Evidence.EXTENSION)
            number = int(found[1]) if kind is Kind.INNER else 0
            # Altium draws a plane as the places where it has no copper.
            is_plane = kind is Kind.INNER and extension.startswith("gp")
            return Role(kind, Evidence.EXTENSION, number, is_negative=is_plane)
    return None


def _by_words(name: str, head: str) -> Role:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = re.sub(r"[\W_]+", " ", spaced).lower()
    is_top, is_bottom = _TOP.search(words), _BOTTOM.search(words)
    if _MASK.search(words) and "paste" not in words:
        is_front = is_top or re.search(r"\bf\b", words)
        is_back = is_bottom or re.search(r"\bb\b", words)
        return Role(Kind.TOP_MASK if is_front else Kind.BOTTOM_MASK if is_back else Kind.OTHER)
    if re.search(r"\bn?pth\b.*\bdr(il)?l gbr", words):
        return Role(Kind.DRILL)
    if _NOT_COPPER.search(words):
        return Role(Kind.OTHER)
    if re.search(r"outline|edge ?cuts|profile|contour|boundary|border|board ?(edge|shape)", words):
        return Role(Kind.OUTLINE)
    if re.search(r"mechanical|keep ?out|dimension|mill", words):
        return Role(Kind.MECHANICAL)
    if is_top or is_bottom:
        return Role(Kind.TOP if is_top else Kind.BOTTOM)
    if inner := _INNER.search(words):
        return Role(Kind.INNER, number=int(inner[1]))
    return Role(Kind.INNER if re.search(r"G04 Layer: +ETCH/", head) else Kind.UNKNOWN)


def _with_header(role: Role, head: str) -> Role:
    if polarity := file_attribute(head, "FilePolarity"):
        role = replace(role, is_negative=polarity[0].lower() == "negative")
    if "EAGLE" in head:
        return replace(role, depth=0)  # Its layers are numbered from 1 to 16, whichever are used.
    if not role.depth and (order := re.search(r"Layer_Physical_Order=(\d{1,3})", head)):
        return replace(role, depth=int(order[1]))
    return role


def copper_files(
    roles: Mapping[str, Role], job: Job, drilled_depth: int
) -> tuple[list[str], list[str]]:
    """The names of the copper files from the top down, and notes on what had to be assumed."""
    present = {base_name(name).casefold() for name in roles}
    for name, function in job.functions.items():
        if function[0] in ("Copper", "Profile") and name.casefold() not in present:
            raise _missing(f"the job file lists {name}, but that file is missing")
    top, bottom = (_only(roles, kind) for kind in (Kind.TOP, Kind.BOTTOM))
    inner = _best(roles, Kind.INNER)
    has_depths = all(roles[name].depth for name in inner)
    inner.sort(key=lambda n: (roles[n].depth if has_depths else 0, roles[n].number, n))
    count = job.layer_count or max([drilled_depth, *(roles[name].depth for name in inner + bottom)])
    if not top and not bottom and len(inner) > 1 and roles[inner[0]].number == 1:
        top, inner, bottom = inner[:1], inner[1:-1], inner[-1:]  # They are named L1, L2, ...
    files = top + inner + bottom
    if not files:
        raise _missing("there is no copper layer among the Gerber files")
    if len(files) > MAX_COPPER_LAYERS:
        raise too_large(f"the board has more than {MAX_COPPER_LAYERS} copper layers")
    masks = {role.kind for role in roles.values()}
    for side, found, mask in (("top", top, Kind.TOP_MASK), ("bottom", bottom, Kind.BOTTOM_MASK)):
        if not found and job.layer_count != 1 and (inner or count > 1 or mask in masks):
            raise _missing(f"the {side} copper layer is missing")
    if count > len(files):
        raise _missing(f"the board has {count} copper layers, but there are files for {len(files)}")
    if inner and len(files) % 2 and count != len(files):
        raise _missing(
            f"an inner layer seems to be missing, as there are {len(files)} copper layers"
        )
    return files, list(_notes(roles, files, has_depths))


def _notes(roles: Mapping[str, Role], files: list[str], has_depths: bool) -> Iterator[str]:
    if len(files) == 1:
        yield f"{base_name(files[0])} is the only copper layer, so the board is single-sided."
    numbers = {roles[name].number for name in files[1:-1]}
    is_unclear = not has_depths and len(numbers - {0}) < len(files) - 2
    if is_unclear or any(roles[name].evidence is Evidence.WORDS for name in files):
        yield (
            "The copper layers were recognized by their names. Check their order from the top "
            f"down: {', '.join(map(base_name, files))}."
        )
    if unknown := [base_name(name) for name, role in roles.items() if role.kind is Kind.UNKNOWN]:
        yield (
            "The layers of these files could not be recognized, so they were left out: "
            f"{', '.join(unknown)}. If one is an inner copper layer, end its name in .g1 or .g2."
        )


def _best(roles: Mapping[str, Role], kind: Kind) -> list[str]:
    """List the files of a kind. A guess from a name counts only if no file is more certain."""
    names = [name for name, role in roles.items() if role.kind is kind]
    is_guessed = all(r.evidence is Evidence.WORDS for r in roles.values() if r.kind in COPPER)
    certain = [name for name in names if roles[name].evidence is not Evidence.WORDS]
    return names if is_guessed else certain or (names if kind is not Kind.INNER else _in_cu(names))


def _in_cu(names: list[str]) -> list[str]:
    """Keep the names that clearly mean an inner layer, for use when other layers are certain."""
    return [name for name in names if re.search(r"(?i)inner|in\d|copper", base_name(name))]


def _only(roles: Mapping[str, Role], kind: Kind) -> list[str]:
    if len(names := _best(roles, kind)) > 1:
        raise InputError(
            f"both {names[0]} and {names[1]} seem to be the {kind.name.lower()} copper layer. Keep "
            "the files of one board only."
        )
    return names


def _missing(reason: str) -> InputError:
    return InputError(
        f"{reason}. Export all the copper layers and the outline, and keep the files' names.",
        code=Code.MISSING_LAYER,
    )
