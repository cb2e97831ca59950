"""The icon in each system's format, drawn from the SVG."""

from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

_LARGEST, _PNG = 1024, 256


def write_icons(drawing: Path, folder: Path) -> None:
    """Writes funbo.png, funbo.ico and funbo.icns."""
    renderer = QSvgRenderer(str(drawing))
    if not renderer.isValid():
        raise SystemExit(f"{drawing} is not an SVG drawing.")
    canvas = QImage(_LARGEST, _LARGEST, QImage.Format.Format_RGBA8888)
    canvas.fill(Qt.GlobalColor.transparent)
    with QPainter(canvas) as painter:
        renderer.render(painter)
    image = Image.frombytes("RGBA", (_LARGEST, _LARGEST), bytes(canvas.constBits()))
    image.resize((_PNG, _PNG), Image.Resampling.LANCZOS).save(folder / "funbo.png")
    image.save(folder / "funbo.ico")
    image.save(folder / "funbo.icns")
