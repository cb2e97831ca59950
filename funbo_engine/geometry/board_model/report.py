"""What ``funbo-cli board`` says about where a board's antenna may be."""

from collections.abc import Iterator
from typing import Any

import shapely

from funbo_engine.geometry.board_model.layer_choice import antenna_layers, layer_under
from funbo_engine.geometry.board_model.notes import listed, size_text
from funbo_engine.geometry.board_model.simplifying import Survey


def candidate_facts(survey: Survey) -> list[dict[str, Any]]:
    """Describe each candidate in SI units, for JSON. A region's ``area`` takes its ``number``."""
    found = []
    for number, candidate in enumerate(survey.candidates, start=1):
        area = candidate.area
        layers = antenna_layers(survey.board, survey.antenna_in(area), None)
        found.append(
            {
                "number": number,
                "source": candidate.source,
                "title": candidate.title,
                "size": list(candidate.size),
                "bounds": list(area.bounds),
                "area": area.area,
                "corners": shapely.get_coordinates(area.exterior)[:-1].tolist(),
                "layers": list(layers),
                "ground_under": layer_under(survey.board, area, layers, None, is_candidate=True),
            }
        )
    return found


def candidate_rows(survey: Survey) -> Iterator[tuple[str, str]]:
    """The labels and the texts of a table for people, in millimetres."""
    if not survey.candidates:
        yield "antenna area", "none was found. Give the area of a board region as a rectangle."
    for candidate, facts in zip(survey.candidates, candidate_facts(survey), strict=True):
        left, bottom = (1e3 * side for side in candidate.area.bounds[:2])
        under = f", over the ground of {facts['ground_under']}" if facts["ground_under"] else ""
        yield (
            f"candidate {facts['number']}",
            f"{candidate.title}: {size_text(candidate.area)}, with its lower left corner at "
            f"({left:z.3f}, {bottom:z.3f}) mm, on {listed(facts['layers'])}{under}",
        )
