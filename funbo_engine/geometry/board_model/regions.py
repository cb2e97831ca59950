"""The substrate of a board, as a region of its own after those of the study."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from funbo_engine.errors import InputError
from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.geometry.board_model.model import BoardSummary
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions, PolygonOptions


def summary_of(region: Region) -> BoardSummary | None:
    """Return a board region's summary, or None for any other region.

    It is also None for a board that cannot be used. Meshing then reports the reason.
    """
    if region.board is None and isinstance(region.options, BoardOptions):
        with suppress(InputError):
            return model_of(region.options).summary
    return region.board


def attach_board_summaries(regions: Sequence[Region]) -> tuple[Region, ...]:
    """Store each board's current summary in its region, so that it outlasts changes to the file."""
    plain = (replace(region, board=None) for region in regions)
    return tuple(replace(region, board=summary_of(region)) for region in plain)


def with_substrates(regions: Sequence[Region]) -> tuple[Region, ...]:
    boards = ((region, summary_of(region)) for region in regions)
    return (*regions, *(_substrate(region, board) for region, board in boards if board))


def part_owners(regions: Sequence[Region]) -> list[int]:
    """For each of ``with_substrates(regions)``, the position of the region that it belongs to."""
    return [*range(len(regions)), *(n for n, region in enumerate(regions) if summary_of(region))]


def _substrate(region: Region, board: BoardSummary) -> Region:
    extent = max(max(along) - min(along) for along in zip(*board.outline, strict=True))
    x, y, z = (region.center + region.turn[:, 2] * board.thickness / 2).tolist()
    return Region(
        "polygon",
        PolygonOptions(
            points=board.outline, holes=board.cut_outs, edge_length=extent / 8, graded=False
        ),
        f"Substrate of {region.name or 'the board'}",
        (x, y, z),
        "uncontrollable",
        rotation=region.rotation,
        hidden=region.hidden,
        permittivity=complex(board.permittivity),
        loss_tangent=board.loss_tangent,
        thickness=board.thickness,
    )
