"""The flags that set the size, the letters and the resolution of the figures of ``--out``."""

import argparse

from funbo_engine.errors import InputError
from funbo_engine.export.figure_settings import FIGURE_OPTIONS, FigureSettings
from funbo_engine.options import KeyedError

_FLAGS = {
    "width": ("--figure-width", "WIDTH"),
    "height": ("--figure-height", "HEIGHT"),
    "font_size": ("--font-size", "POINTS"),
    "font": ("--figure-font", "sans|serif"),
    "dpi": ("--dpi", "N"),
    "db_range": ("--db-range", "DB"),
    "current_scale": ("--current-scale", "linear|db"),
    "current_top": ("--current-top", "A/M"),
    "current_flow": ("--current-flow", "streamlines|arrows|none"),
    "assumptions": ("--figure-assumptions", "true|false"),
}


def add_figure_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("figures written by --out")
    for option in FIGURE_OPTIONS:
        flag, placeholder = _FLAGS[option.name]
        words = option.help
        if option.default is not None:
            words += f" The default is {str(option.default).lower()}."
        group.add_argument(flag, dest=f"figure_{option.name}", metavar=placeholder, help=words)


def figure_settings(options: argparse.Namespace) -> FigureSettings:
    given = {key: text for key in _FLAGS if (text := getattr(options, f"figure_{key}")) is not None}
    if given and options.out is None:
        flag = _FLAGS[next(iter(given))][0]
        raise InputError(f"{flag} is for the figures that --out writes. Add --out FOLDER.")
    try:
        return FigureSettings(**given)
    except KeyedError as error:
        raise InputError(f"{_FLAGS[error.key][0]}: {error.reason}") from None
