"""A ``.kicad_pcb`` file of KiCad 5 to 9 as a board."""

import re
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.board import Board, Footprint, KeepOut, Pad, Point, Via
from funbo_engine.geometry.boards.draft import Draft
from funbo_engine.geometry.boards.kicad import graphics, pads, zones
from funbo_engine.geometry.boards.kicad.layers import Layers, stated_layers
from funbo_engine.geometry.boards.kicad.syntax import Node, parse_sexpression
from funbo_engine.geometry.boards.limits import MAX_SHAPES, Budget, damaged_board_error
from funbo_engine.geometry.boards.outline import board_outline
from funbo_engine.geometry.boards.stack_up import stack_up
from funbo_engine.geometry.meshers import planar

_OLDEST, _KICAD_9 = 4, 20241229
_TEXTS = frozenset({"gr_text", "gr_text_box", "fp_text", "fp_text_box", "property"})


def read_kicad(text: str) -> Board:
    if not re.match(r"\s*\(\s*kicad_pcb\b", text):
        raise InputError(
            "this is not a KiCad board, as it does not start with (kicad_pcb. Choose the "
            ".kicad_pcb file that KiCad's PCB Editor saved.",
            code=Code.DAMAGED_FILE,
        )
    if (tracks := text.count("(segment") + text.count("(via")) > MAX_SHAPES:
        Budget().spend(tracks)  # Refuse before the slow parsing.
    return _Reader(parse_sexpression(text)).board()


class _Reader:
    """Collects the items in the board's coordinates, but in millimetres."""

    def __init__(self, root: Node) -> None:
        if not root["version"]:
            raise damaged_board_error("it does not state its version")
        self.root, self.version = root, root["version"].number()
        if self.version < _OLDEST:
            raise InputError("the file is older than KiCad 4. Save it with a newer KiCad.")
        self.layers, self.budget = Layers(root, self.version), Budget()
        self.nets = {net.word(): net.word(1) for net in root.all("net")}
        setup, x, y = root["setup"], 0.0, 0.0
        if setup["pcbplotparams"].is_set("useauxorigin") and setup["aux_axis_origin"]:
            x, y = setup["aux_axis_origin"].point
        self.shift = (-x, -y)
        self.draft = Draft("kicad", self.layers.labels, kicad_origin=(x, 0.0 - y))
        self.copper: dict[str, list[tuple[Any, str]]] = {name: [] for name in self.layers.names}
        """The shapes on each layer, each with its net."""
        self.rings_if_connected: list[tuple[str, Any, str]] = []
        self.edges: list[Reals] = []
        self.copper_zones: list[Node] = []
        self.texts = 0

    def board(self) -> Board:
        for item in self.root:
            if item.name in ("footprint", "module"):
                self._footprint(item)
            elif item.name == "via":
                self._via(item)
            else:
                self._drawing(item, 0.0, self.shift)
        if not self.edges:
            raise InputError(
                "the board has no outline, as the layer Edge.Cuts is empty. Draw a closed outline "
                "on that layer.",
                code=Code.MISSING_LAYER,
            )
        self._add_connected_rings()
        copper = self._united()
        outline, notes = board_outline(self.edges, copper, self._describe)
        if unfilled := self._unfilled_zones():
            notes.append(self._estimate_fills(unfilled, outline))
            copper = self._united()
        if self.texts:
            notes.append(f"Texts on copper layers, which were left out: {self.texts}.")
        if self.version > _KICAD_9:
            notes.append("The file is newer than KiCad 9. Check that the copper looks right.")
        self.draft.notes += notes
        thickness = self.root["general"]["thickness"].number_if_any()
        stack = stack_up(len(copper), stated_layers(self.root), thickness)
        return self.draft.finished(outline, copper, stack)

    def _describe(self, point: Point) -> str:
        return f"({point[0] - self.shift[0]:.3f}, {self.shift[1] - point[1]:z.3f}) mm"

    def _net(self, item: Node) -> str:
        net = item["net"]
        return net.word(1) or self.nets.get(net.word(), net.word() if net.word() != "0" else "")

    def _add(self, layer: str, shape: Any, net: str) -> None:
        self.budget.spend(1, shapely.get_num_coordinates(shape))
        if not shape.is_empty:
            self.copper[layer].append((shape, net))

    def _united(self) -> list[Any]:
        return [
            planar.polygons(planar.union_of([shapely.Polygon(), *(shape for shape, _ in shapes)]))
            for shapes in self.copper.values()
        ]

    def _drawing(self, item: Node, angle: float, shift: Point, owner: str = "") -> Any:
        """Add an item of the board or of a footprint. For a graphic on copper, return its shape."""
        if item.name == "zone":
            self._zone(item, owner)
        elif item.name in _TEXTS and self.layers.of(item):
            self.texts += not (item.is_set("hide") or item["effects"].is_set("hide"))
        elif item.name in graphics.GRAPHICS or item.name in graphics.TRACKS:
            if item["layer"].word() == "Edge.Cuts":
                points = curves.rotate_points(graphics.path(item), angle, shift)
                self.budget.spend(1, len(points))
                self.edges += [points] if len(points) > 1 else []
            elif layers := self.layers.of(item):
                shape = curves.valid(curves.place_shape(graphics.area(item), angle, shift))
                for layer in layers:
                    self._add(layer, shape, self._net(item))
                return shape
        return None

    def _footprint(self, item: Node) -> None:
        """Add a footprint. The file stores the items of one on the underside already mirrored."""
        if item["transform"]:
            raise InputError(
                "the file places its footprints in a way that is newer than FunBo can read. Export "
                "Gerber and drill files from KiCad, and choose those."
            )
        texts = {text.word().casefold(): text.word(1) for text in item.all("fp_text", "property")}
        x, y = item["at"].point if item["at"] else (0.0, 0.0)
        angle, position = item["at"].number(2, 0.0), (x + self.shift[0], y + self.shift[1])
        reference = texts.get("reference", "")
        found = [pad for node in item.all("pad") if (pad := self._pad(node, angle, position))]
        drawn = [self._drawing(node, angle, position, reference) for node in item]
        copper = shapely.union_all([shapely.Polygon(), *drawn, *(pad.shape for pad in found)])
        side = (self.layers.of(item) or ("F.Cu",))[0]
        value, name = texts.get("value", ""), item.word()
        self.draft.footprints.append(
            Footprint(reference, position, tuple(found), copper, side, value, name)
        )

    def _pad(self, item: Node, angle: float, origin: Point) -> Pad | None:
        x, y = curves.rotate_points(np.array(item["at"].point), angle, origin)
        position, net, layers = (x, y), self._net(item), self.layers.of(item)
        if hole := pads.hole(item, position):
            self.budget.spend(1)
            if item.word(1) == "np_thru_hole":
                self.draft.unplated_holes.append(curves.stroke(hole.ends, hole.diameter))
            else:
                start, end = map(tuple, hole.ends)
                slot = None if start == end else (start, end)
                self.draft.vias.append(Via(position, hole.diameter, self.layers.names, net, slot))
        if not layers or pads.is_bare_hole(item):
            return None
        usual, shapes = pads.shape(item, item, position), []
        for layer in layers:
            own = pads.on_layer(item, layer, self.layers.in_file[layer])
            shapes.append(usual if own is item else pads.shape(item, own, position))
        self._add_rings(item, layers, shapes, may_be_removed=hole is not None)
        return Pad(item.word(), position, shapes[0], layers, net)

    def _via(self, item: Node) -> None:
        x, y = item["at"].point
        position, layers = (x + self.shift[0], y + self.shift[1]), self.layers.spanned_by(item)
        # KiCad 5 leaves out a drill that is the default of the via's net class.
        drill = item["drill"].size(default=item["size"].size() / 2)
        self.draft.vias.append(Via(position, drill, layers, self._net(item)))
        owns = (pads.on_layer(item, layer, self.layers.in_file[layer]) for layer in layers)
        shapes = [curves.disc(position, own["size"].size()) for own in owns]
        self._add_rings(item, layers, shapes, may_be_removed=True)

    def _add_rings(
        self, item: Node, layers: tuple[str, ...], shapes: list[Any], may_be_removed: bool
    ) -> None:
        removes = may_be_removed and item.is_set("remove_unused_layers")
        kept = (layers[0], layers[-1]) if item.is_set("keep_end_layers") else ()
        for layer, shape in zip(layers, shapes, strict=True):
            if removes and layer not in kept:
                self.rings_if_connected.append((layer, shape, self._net(item)))
            else:
                self._add(layer, shape, self._net(item))

    def _add_connected_rings(self) -> None:
        """Add the rings of pads and vias that have copper only on layers where their net meets
        them.
        """
        if not self.rings_if_connected:
            return
        trees = {
            layer: shapely.STRtree([shape for shape, _ in shapes])
            for layer, shapes in self.copper.items()
        }
        for tree in trees.values():
            shapely.prepare(tree.geometries)
        for layer, ring, net in self.rings_if_connected:
            near = (self.copper[layer][place] for place in trees[layer].query(ring))
            if any(its_net == net and shape.intersects(ring) for shape, its_net in near):
                self._add(layer, ring, net)

    def _zone(self, zone: Node, owner: str) -> None:
        """Add a zone. A footprint's zones are stored in board coordinates, unlike its graphics."""
        if not (layers := self.layers.of(zone)):
            return
        if not zone["keepout"]:
            self.copper_zones.append(zone)
            for layer, area in zones.stored_fill(zone, self.layers, self.version):
                self._add(layer, self._shifted(area), self._net(zone))
            return
        forbids = frozenset(rule.name for rule in zone["keepout"] if rule.word() == "not_allowed")
        area = self._shifted(zones.drawn_area(zone))
        self.budget.spend(1, shapely.get_num_coordinates(area))
        if forbids and not area.is_empty:
            self.draft.keep_outs.append(KeepOut(zone["name"].word(), area, layers, forbids, owner))

    def _shifted(self, area: Any) -> Any:
        return curves.valid(curves.place_shape(area, 0.0, self.shift))

    def _unfilled_zones(self) -> list[Node]:
        """List the zones that were never filled. A filled zone with no room for copper
        is left out.
        """
        any_filled = any(zone["filled_polygon"] for zone in self.copper_zones)
        return [
            zone
            for zone in self.copper_zones
            if not zone["filled_polygon"] and not (any_filled and zone["fill"].word() == "yes")
        ]

    def _estimate_fills(self, unfilled: list[Node], outline: Any) -> str:
        names = []
        for zone in sorted(unfilled, key=lambda zone: -zone["priority"].number(default=0.0)):
            net, layers = self._net(zone), self.layers.of(zone)
            drawn = self._shifted(zones.drawn_area(zone))
            for layer in layers:
                forbidden = [
                    keep_out.area
                    for keep_out in self.draft.keep_outs
                    if layer in keep_out.layers and "copperpour" in keep_out.forbids
                ]
                shapes = self.copper[layer]
                own = [shape for shape, its_net in shapes if net and its_net == net]
                others = [shape for shape, its_net in shapes if not net or its_net != net]
                fill = zones.estimated_fill(zone, drawn, outline, forbidden, own, others)
                self._add(layer, fill, net)
            names.append(f"{zone['name'].word() or net or 'no net'} on {', '.join(layers)}")
        listed = "; ".join(names[:5]) + (f"; and {len(names) - 5} more" if len(names) > 5 else "")
        return (
            f"Some zones are not filled ({listed}), so their copper is an estimate. For the true "
            "copper, fill all zones in KiCad (press B) and save the board."
        )
