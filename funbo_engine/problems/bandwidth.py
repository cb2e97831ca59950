"""Bandwidth from Q: Fano's limits for one resonance, and where they can be trusted."""

import math

from funbo_engine.notes import caution

RETURN_LOSS = 10.0
"""The return loss in dB that is used if a study states none."""
LOWEST_LOADED_Q = 5.0
WIDEST_MODELLED_BAND = 0.3
"""Beyond either of these two limits, an antenna is no longer one resonance of constant Q."""
LOWEST_MEANINGFUL_Q = 2.0
LOW_Q = caution(
    "low-q", f"Q is below {LOWEST_MEANINGFUL_Q:g}, where it no longer predicts the bandwidth."
)


def reflection(return_loss: float) -> float:
    """The largest |Γ| that a return loss in dB allows."""
    return float(10 ** (-return_loss / 20))


def widest_band(loaded_q: float, return_loss: float, resonators: str = "1") -> float:
    """Fano's limit on the fractional band, with "1", "2" or "any" number of resonators.

    The antenna's own resonance is the first. Its loaded Q is its efficiency times its radiation Q.
    """
    gamma = reflection(return_loss)
    products = {
        "1": 2 * gamma / (1 - gamma**2),
        "2": 2 * math.sqrt(gamma) / (1 - gamma),
        "any": math.pi / math.log(1 / gamma),
    }
    return products[resonators] / loaded_q


def centre_matched_band(loaded_q: float, return_loss: float) -> float:
    """The fractional band of one resonance that is matched perfectly at its centre.

    A slight mismatch at the centre gives a wider band.
    """
    gamma = reflection(return_loss)
    return 2 * gamma / (loaded_q * math.sqrt(1 - gamma**2))


def model_holds(loaded_q: float, widest: float) -> bool:
    """Whether ``widest``, the band that follows from this Q, counts as an upper limit.

    The band that is asked for does not matter. An antenna that covers a wider one also covers the
    part of it around the centre.
    """
    return loaded_q >= LOWEST_LOADED_Q and widest <= WIDEST_MODELLED_BAND
