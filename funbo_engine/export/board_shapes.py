"""A found shape as a file for a board's layout: a KiCad footprint, or a zip of Gerber files."""

import zipfile
from pathlib import Path

from funbo_engine.export import gerber_files, kicad_footprint
from funbo_engine.export.board_artwork import artwork_of
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.study.result import Point, Result


def write_board_shape(result: Result, point: Point, path: Path) -> list[str]:
    """Write the format that the suffix names, and return what the user should know to use it."""
    suffix = suffix_among(path, (".kicad_mod", ".zip"), "a shape for a board")
    artwork = artwork_of(result, point)
    notes = [(gerber_files if suffix == ".zip" else kicad_footprint).PLACING]
    if artwork.keep_outs:
        layers = ", ".join(artwork.keep_outs)
        notes.append(f"Remove the old copper from the antenna area on {layers}.")
    elif suffix == ".zip":
        notes = ["The files keep the x and y of the study."]
    notes += artwork.notes
    with atomic_write(path) as scratch:
        if suffix == ".kicad_mod":
            text = kicad_footprint.footprint_text(artwork, path.stem)
            scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")
            return notes
        files = gerber_files.gerber_files(artwork) | {"README.txt": "\n".join([*notes, ""])}
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
    return notes
