"""Whether a shape can go on a board. The menu asks this without loading the other writers."""

from funbo_engine.export.board_artwork import fits_a_board

__all__ = ["fits_a_board"]
