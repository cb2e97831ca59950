"""The copper layers of a KiCad board, and its stack-up."""

import re

from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.boards.board import copper_names
from funbo_engine.geometry.boards.kicad.syntax import Node
from funbo_engine.geometry.boards.limits import MAX_COPPER_LAYERS, too_large
from funbo_engine.geometry.boards.stack_up import StatedLayer

KICAD_6 = 20211014
_STANDARD = re.compile(r"(F|B|In(\d{1,2}))\.Cu")


class Layers:
    """Finds the standard names of the copper layers that an item is on."""

    def __init__(self, board: Node, version: float) -> None:
        # Up to KiCad 5 a renamed layer keeps only its number. KiCad 9 changed the numbers.
        rows = [
            row
            for row in board["layers"]
            if _STANDARD.fullmatch(row.word())
            or (version < KICAD_6 and row.word(1) in ("signal", "power", "mixed", "jumper"))
        ]
        if not rows:
            raise InputError(
                "the file lists no copper layer. Open the board in KiCad and save it again.",
                code=Code.MISSING_LAYER,
            )
        if len(rows) > MAX_COPPER_LAYERS:
            raise too_large(f"the board has more than {MAX_COPPER_LAYERS} copper layers")
        if version < KICAD_6:
            rows.sort(key=lambda row: Node(["layer", row.name]).number())
        else:
            rows.sort(key=lambda row: _depth(row.word()))
        self.names = copper_names(len(rows))
        pairs = list(zip(self.names, rows, strict=True))
        self.labels = {
            name: row.word(2) if row.word(2) not in ("", "hide") else row.word()
            for name, row in pairs
        }
        self.in_file = {name: row.word() for name, row in pairs}
        self._meanings: dict[str, tuple[str, ...]] = {
            **{name: (name,) for name in self.names},
            **{label: (name,) for name, label in self.labels.items()},
            **{word: (name,) for name, word in self.in_file.items()},
            "*.Cu": self.names,
            "*In.Cu": self.names[1:-1],
            "F&B.Cu": (self.names[0], self.names[-1]),
        }

    def of(self, item: Node) -> tuple[str, ...]:
        """The copper layers of an item, from the top down. An item that is not on
        copper has none.
        """
        words = (item["layers"] or item["layer"]).words
        found = {name for word in words for name in self._meanings.get(word, ())}
        return tuple(name for name in self.names if name in found)

    def spanned_by(self, via: Node) -> tuple[str, ...]:
        ends = self.of(via) or self.names
        return self.names[self.names.index(ends[0]) : self.names.index(ends[-1]) + 1]


def _depth(name: str) -> int:
    return {"F.Cu": 0, "B.Cu": 100}.get(name) or int(re.sub(r"\D", "", name) or 0)


def stated_layers(board: Node) -> list[StatedLayer]:
    """The copper and the dielectrics of the stack-up, which KiCad has stored since version 6."""
    found = []
    for layer in board["setup"]["stackup"].all("layer"):
        kind = layer["type"].word().casefold()
        if kind == "copper":
            found.append(StatedLayer(True, layer.word(), layer["thickness"].number_if_any()))
        elif kind in ("core", "prepreg") or layer.word().startswith("dielectric"):
            sublayers = _sublayers(layer)
            found += [
                StatedLayer(
                    False,
                    layer.word() + (f", sublayer {number}" if len(sublayers) > 1 else ""),
                    sublayer["thickness"].number_if_any(),
                    sublayer["epsilon_r"].number_if_any(),
                    sublayer["loss_tangent"].number_if_any(),
                    sublayer["material"].word(),
                )
                for number, sublayer in enumerate(sublayers, 1)
            ]
    return found


def _sublayers(layer: Node) -> list[Node]:
    sublayers = [Node(["layer"])]
    for item in layer.items:
        if item == "addsublayer":
            sublayers.append(Node(["layer"]))
        else:
            sublayers[-1].items.append(item)
    return sublayers
