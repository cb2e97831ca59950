"""The limits on a board's size, and the errors for a file that is too large or damaged."""

from funbo_engine.errors import Code, InputError
from funbo_engine.files import MEGABYTE
from funbo_engine.monitor import check_cancelled

MAX_BOARD_BYTES = 64 * MEGABYTE
"""The limit for a KiCad file, a zip, and all the files together that are read from a set."""
MAX_FILES = 2_000
MAX_COPPER_LAYERS = 32
MAX_SHAPES = 300_000
MAX_POINTS = 5_000_000
MAX_COORDINATE = 10_000.0
"""The largest coordinate or size, in millimetres."""


def damaged_board_error(reason: str) -> InputError:
    return InputError(
        f"the file is damaged: {reason}. Save or export it again.", code=Code.DAMAGED_FILE
    )


def too_large(reason: str) -> InputError:
    return InputError(
        f"{reason}. Keep one board in the files, and remove what the antenna does not need.",
        code=Code.BOARD_TOO_LARGE,
    )


def length(value: float) -> float:
    """Return a coordinate or a size in millimetres, or refuse one that is too large for a board."""
    if not abs(value) <= MAX_COORDINATE:
        raise damaged_board_error(
            f"it has a length of {value:g} mm, and the limit is {MAX_COORDINATE:,.0f} mm"
        )
    return value


class Budget:
    """Counts what has been drawn, so that reading stops as soon as a board passes a limit."""

    def __init__(self) -> None:
        self.shapes = self.points = 0

    def spend(self, shapes: int, points: int = 0) -> None:
        check_cancelled()
        self.shapes += shapes
        self.points += points
        if self.shapes > MAX_SHAPES:
            raise too_large(f"the board has more than {MAX_SHAPES:,} shapes, which is the limit")
        if self.points > MAX_POINTS:
            raise too_large(f"the board has more than {MAX_POINTS:,} corners, which is the limit")
