"""A found shape as Gerber (X2) and Excellon files."""

from collections.abc import Iterable, Iterator
from typing import Any

import shapely

from funbo_engine.arrays import Reals
from funbo_engine.export.board_artwork import Artwork, without_holes
from funbo_engine.export.board_vias import VIA_DRILL, VIA_PAD

PLACING = "The files have the coordinates of the board's own Gerber files."


def gerber_files(artwork: Artwork) -> dict[str, str]:
    """The text of each file by its name. Every copper layer has one, even if it is empty."""
    site, files = artwork.site, {}
    for number, layer in enumerate(site.layer_names, 1):
        side = {"F.Cu": "Top", "B.Cu": "Bot"}.get(layer, "Inr")
        commands = [*_regions(artwork.copper.get(layer, shapely.Polygon()))]
        if artwork.vias:
            flashes = (_operation(via, 3) for via in artwork.vias)
            commands += [f"%ADD10C,{VIA_PAD}*%", "D10*", *flashes]
        files[f"antenna-{layer.replace('.', '_')}.gbr"] = _file(
            f"Copper,L{number},{side}", commands
        )
    if site.outline is not None:
        rings = shapely.get_rings(shapely.get_parts(site.outline))
        lines = [step for ring in rings for step in _line(shapely.get_coordinates(ring)[:-1])]
        files["antenna-Edge_Cuts.gbr"] = _file("Profile,NP", ["%ADD10C,0.1*%", "D10*", *lines])
    for layer, area in artwork.keep_outs.items():
        name = f"antenna-Clearance_{layer.removesuffix('.Cu')}.gbr"
        files[name] = _file("OtherDrawing,Clearance", _regions(area))
    if artwork.vias:
        function = f"; #@! TF.FileFunction,Plated,1,{len(site.layer_names)},PTH"
        head = ["M48", function, "METRIC", f"T01C{VIA_DRILL:.3f}", "%", "G05", "T01"]
        holes = (f"X{x:z.4f}Y{y:z.4f}" for x, y in artwork.vias)
        files["antenna-PTH.drl"] = "\n".join([*head, *holes, "M30", ""])
    return files


def _file(function: str, commands: Iterable[str]) -> str:
    head = [f"%TF.FileFunction,{function}*%", "%TF.FilePolarity,Positive*%"]
    return "\n".join([*head, "%FSLAX46Y46*%", "%MOMM*%", "%LPD*%", "G01*", *commands, "M02*", ""])


def _operation(point: Any, code: int) -> str:
    return f"X{round(point[0] * 1e6)}Y{round(point[1] * 1e6)}D0{code}*"


def _line(corners: Reals) -> list[str]:
    return [_operation(corners[-1], 2), *(_operation(corner, 1) for corner in corners)]


def _regions(area: Any) -> Iterator[str]:
    for corners in without_holes(area):
        yield from ("G36*", *_line(corners), "G37*")
