"""The band that a specification judges, with the verdict and the trade-off behind it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from funbo_engine.problems.answer import Answer, Detail, Quantity, TrackedValue, select_metrics
from funbo_engine.problems.antenna.weighted_sums import STORED_PROOF, FrontProof
from funbo_engine.problems.bands import Band
from funbo_engine.problems.fields import Field, Output, as_array, as_json, stack_rows, text_outputs
from funbo_engine.problems.specification.options import SpecificationOptions
from funbo_engine.problems.specification.verdict import reason_for, verdict_of
from funbo_engine.storage import Many, Real, Record


def _edges(band: Band) -> list[float]:
    return [band.low, band.high]


@dataclass(frozen=True, eq=False)
class SpecificationDetail(Detail):
    band: Band
    trade_off: tuple[FrontProof, ...] = ()
    """The proved lines that enclose the trade-off between Q and δ."""

    FIELDS = (
        Field(
            "band",
            "The lower and the upper edge of the band of a specification.",
            Record(Band, low=Real(), high=Real()),
            (
                as_json("band", _edges),
                Output(
                    "columns",
                    "band_low band_high",
                    lambda band: {"band_low": band.low, "band_high": band.high},
                    unit="Hz",
                ),
                as_array("band", "P × 2", lambda bands: stack_rows(b and _edges(b) for b in bands)),
            ),
            leads=True,
        ),
        Field(
            "verdict",
            "[The verdict](../concepts/specification.md#the-verdict) on a specification.",
            outputs=text_outputs("verdict"),
            derive=verdict_of,
            leads=True,
        ),
        Field(
            "verdict_reason",
            "Why the verdict is what it is, as a fixed word.",
            outputs=text_outputs("verdict_reason"),
            derive=lambda answer: (reason := reason_for(answer)) and reason.value,
            leads=True,
        ),
        Field(
            "trade_off",
            "The proofs behind [the curve of efficiency and bandwidth]"
            "(../concepts/specification.md#the-plot-and-the-data).",
            Many(STORED_PROOF),
            (as_json("trade_off", lambda proofs: list(map(asdict, proofs))),),
        ),
    )

    @property
    def judged_band(self) -> Band:
        return self.band

    def asked_figures(
        self, answer: Answer, options: SpecificationOptions, quantity: Quantity | None
    ) -> Mapping[str, float]:
        return select_metrics(
            answer, "efficiency" if "least_dissipation" in answer.metrics else "q"
        )

    def tracked_values(
        self, answer: Answer, options: SpecificationOptions, quantity: Quantity | None
    ) -> dict[str, TrackedValue]:
        found = super().tracked_values(answer, options, quantity)
        # Where an efficiency is out of reach, the margin is zero and the verdict rests on the loss.
        if found and (least := answer.metrics.get("least_dissipation")) is not None:
            found["least_dissipation"] = TrackedValue(least, least, found["margin"].guide)
        return found

    def check_stored(self, options: SpecificationOptions, unknowns: int, feeds: int) -> None:
        if self.band.centre not in options.frequencies:
            raise ValueError("a band that the study does not have")


def trade_off_of(answer: Answer) -> tuple[FrontProof, ...]:
    return answer.detail.trade_off if isinstance(answer.detail, SpecificationDetail) else ()
