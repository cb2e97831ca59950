"""The lines of a Touchstone file, rewritten in the one form that scikit-rf reads correctly."""

import re

from funbo_engine.errors import InputError

MOST_PORTS = 256
BROKEN_RECORDS = (
    "the data does not form complete records for this number of ports. Check that the extension "
    "(.s1p, .s2p, …) or [Number of Ports] is right and that no line is cut short, or export the "
    "file again."
)
_TYPED = str.maketrans("\xa0−–;", " -- ")
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_NUMBERS = re.compile(rf"(?:(?:{_NUMBER}|-inf)(?:\s+|$))+")
_PORT_IMPEDANCE = re.compile(r"port impedance\s*(.*)")
_WAVES = re.compile(r"s-parameter uses the (power|pseudo|traveling) definition")
_OPTION_WORDS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_KEYWORDS = (
    *("version", "number of ports", "two-port data order", "number of frequencies", "reference"),
    *("matrix format", "mixed-mode order"),
)
_SECTIONS = ("network data", "noise data", "number of noise frequencies")


def check_ports(count: int) -> int:
    if not 1 <= count <= MOST_PORTS:
        raise InputError(
            f"it has {count} ports, and FunBo reads 1 to {MOST_PORTS}. Export fewer ports."
        )
    return count


def normalize_lines(text: str, ports: int | None) -> tuple[list[str], str]:
    """The lines, and the kind of parameter. ``ports`` is what the extension says."""
    file = _File(ports)
    for number, raw in enumerate(text.translate(_TYPED).lower().split("\n"), start=1):
        line, _, comment = (part.strip() for part in raw.partition("!"))
        if line == "[end]":
            break
        if line:
            file.add_line(line, number)
        elif comment:
            file.add_comment(comment)
    if not file.options:
        raise InputError(
            "the option line is missing, so the unit and the format are unknown. "
            "Add one before the data, such as # GHz S MA R 50."
        )
    return file.lines(), file.parameter


class _File:
    def __init__(self, ports: int | None) -> None:
        self.ports, self.options, self.parameter = ports, "", ""
        self._keywords: dict[str, str] = {}
        self._rows: list[str] = []
        self._section = self._waves = ""
        self._impedances: list[list[str]] = []
        self._impedance_goes_on = False

    def add_line(self, line: str, number: int) -> None:
        self._impedance_goes_on = False
        if self._section == "begin information" and line != "[end information]":
            return
        if line.startswith("#"):
            if not self.options:
                self.options, self.parameter = _options(line, number)
        elif line.startswith("["):
            self._add_keyword(line, number)
        elif self._lacks_references():
            self._keywords["reference"] += f" {_plain_numbers(line, number)}"
        elif self._section != "noise data":
            self._rows.append(_plain_numbers(line, number))

    def add_comment(self, comment: str) -> None:
        """Take in a comment.

        HFSS writes the port impedances as a comment after each record, and may wrap it.
        """
        found = _PORT_IMPEDANCE.fullmatch(comment)
        numbers = (found[1] if found else comment).replace(",", ".")
        if _NUMBERS.fullmatch(numbers) and self._rows and (found or self._impedance_goes_on):
            self._impedances += [[]] if found else []
            self._impedances[-1] += numbers.split()
            self._impedance_goes_on = True
            return
        self._impedance_goes_on = False
        if waves := _WAVES.search(comment):
            self._waves = waves[1]

    def lines(self) -> list[str]:
        if self.ports is None or self._lacks_references():
            raise InputError(BROKEN_RECORDS)
        keywords = dict(self._keywords)
        half = keywords.get("matrix format") in ("lower", "upper")
        if half:  # In the other order the parser mirrors the half that it has not filled.
            keywords["two-port data order"] = "12_21"
        rows = self._rows
        if keywords.pop("version", "1").startswith("2"):
            # A record may be wrapped anywhere, or share a line with the next.
            words = " ".join(rows).split()
            length = 1 + self.ports * (self.ports + 1 if half else 2 * self.ports)
            rows = [" ".join(words[at : at + length]) for at in range(0, len(words), length)]
            stated = [f"[{name}] {keywords[name]}" for name in _KEYWORDS if name in keywords]
            rows = ["[version] 2.0", f"[number of ports] {self.ports}", *stated, *rows]
        elif keywords:
            raise InputError(
                f"it has [{min(keywords)}], a keyword of version 2. Start it with [Version] 2.0."
            )
        return [*self._solver_comments(self.ports), self.options, *rows]

    def _solver_comments(self, ports: int) -> list[str]:
        """The comments that hold a solver's port impedances.

        There are none for a single remark, or for one that lacks a complex number for each port.
        """
        blocks = [block for block in self._impedances if len(block) in (2 * ports, 2 * ports**2)]
        if len(blocks) < 2:
            return []
        waves = [f"! S-parameter uses the {self._waves} definition"] if self._waves else []
        return [*waves, *(f"! port impedance {' '.join(block)}" for block in blocks)]

    def _add_keyword(self, line: str, number: int) -> None:
        name, _, value = line[1:].partition("]")
        self._section = name = " ".join(name.replace("_", " ").split())
        value = value.strip()
        if name.startswith("number of") and not re.fullmatch("[0-9]{1,9}", value):
            raise InputError(f"line {number}, {line[:40]!r}, has no whole number. Correct it.")
        if name == "number of ports":
            self.ports = check_ports(int(value))
        elif name in _KEYWORDS:
            numbers = name == "reference" and value
            self._keywords[name] = _plain_numbers(value, number) if numbers else value
        elif name not in (*_SECTIONS, "begin information", "end information"):
            raise InputError(
                f"line {number} has the keyword [{name[:40]}], which FunBo does not read. Export "
                "the file as Touchstone 1 or 2.0."
            )

    def _lacks_references(self) -> bool:
        given = self._keywords.get("reference")
        return given is not None and len(given.split()) < (self.ports or 0)


def _plain_numbers(line: str, number: int) -> str:
    """A line of data with decimal points, and spaces between its numbers."""
    plain = line.replace("d", "e")
    if "," in plain:
        # Between digits, and with spaces to part the numbers, a comma is a decimal one.
        words = plain.split()
        decimal = "." not in plain and len(words) > 1 and not any(w.endswith(",") for w in words)
        plain = plain.replace(",", "." if decimal else " ").strip()
    if not _NUMBERS.fullmatch(plain):
        raise InputError(
            f"line {number}, {line[:40]!r}, is not a row of numbers. "
            "Correct it, or start it with ! if it is a comment."
        )
    return plain


def _options(line: str, number: int) -> tuple[str, str]:
    """The option line in the one order that the parser reads, and the kind of parameter.

    The line always says S: the parser would scale version 1's admittances the wrong way.
    """
    words, chosen = re.sub(r"\br(?=\d)", "r ", line[1:]).replace(",", ".").split(), []
    for choices in _OPTION_WORDS:
        chosen.append(next((word for word in words if word in choices), choices[0]))
    rest = [word for word in words if word not in (*chosen, "r", "ohm", "ohms")]
    if not all(re.fullmatch(_NUMBER, word) for word in rest):
        raise InputError(
            f"line {number}, {line[:40]!r}, is not a valid option line. Write it like # GHz S MA "
            "R 50."
        )
    return f"# {chosen[0]} s {chosen[2]} r {' '.join(rest) or 50}", chosen[1]
