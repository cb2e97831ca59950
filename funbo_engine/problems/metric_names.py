"""The names and units of everything that can appear in ``metrics``."""

from typing import NamedTuple


class Metric(NamedTuple):
    label: str
    symbol: str
    unit: str = ""


METRICS = {
    "margin": Metric("Bandwidth margin", "margin"),
    "widest_band": Metric("Widest band", "B"),
    "required_q": Metric("Highest Q that would do", "Qreq"),
    "loaded_q": Metric("Lowest loaded Q", "ηQ"),
    "least_dissipation": Metric("Lowest loss-to-radiation ratio", "δmin"),
    "allowed_dissipation": Metric("Allowed loss-to-radiation ratio", "δmax"),
    "q": Metric("Radiation Q", "Q"),
    "q_normalized": Metric("Normalized Q", "(ka)³Q"),
    "dissipation": Metric("Loss-to-radiation ratio", "δ"),
    "efficiency": Metric("Radiation efficiency", "η"),
    "directivity": Metric("Directivity", "D"),
    "gain": Metric("Gain", "G"),
    "gain_over_q": Metric("Directivity over Q", "D/Q"),
    "resistance": Metric("Input resistance", "R", "Ω"),
    "reactance": Metric("Input reactance", "X", "Ω"),
    "radiated_power": Metric("Radiated power", "Prad", "W"),
    "lost_power": Metric("Lost power", "Plost", "W"),
    "lost_power_metal": Metric("Power lost in metal", "Pmetal", "W"),
    "lost_power_dielectric": Metric("Power lost in dielectric", "Pdiel", "W"),
    "reactive_power": Metric("Reactive power", "Preact", "var"),
    "absorbed_power": Metric("Absorbed power", "Pa", "W"),
    "absorbed_power_metal": Metric("Power absorbed in metal", "Pa,metal", "W"),
    "absorbed_power_dielectric": Metric("Power absorbed in dielectric", "Pa,diel", "W"),
    "scattered_power": Metric("Scattered power", "Ps", "W"),
    "extinct_power": Metric("Extinct power", "Pe", "W"),
    "absorption_cross_section": Metric("Absorption cross-section", "σa", "m²"),
    "scattering_cross_section": Metric("Scattering cross-section", "σs", "m²"),
    "extinction_cross_section": Metric("Extinction cross-section", "σe", "m²"),
    "radar_cross_section": Metric("Radar cross-section", "RCS", "m²"),
    "bistatic_cross_section": Metric("Bistatic cross-section", "σb", "m²"),
    "absorption_normalized": Metric("Absorption over shadow area", "σa/A"),
    "scattering_normalized": Metric("Scattering over shadow area", "σs/A"),
    "extinction_normalized": Metric("Extinction over shadow area", "σe/A"),
    "shadow_area": Metric("Shadow area", "A", "m²"),
    "objective": Metric("Objective", "f"),
    "over_bound": Metric("Times worse than the limit", "×"),
}
"""The shared metrics. The list of kinds adds those that a kind declares for itself."""
