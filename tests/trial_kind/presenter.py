"""The coupling of two ports in words."""

import math

from funbo_engine.presentation.content import KeyNumber
from funbo_engine.presentation.next_steps import FIND_THE_LIMIT
from funbo_engine.presentation.presenter import Presenter


class CouplingPresenter(Presenter):
    def question(self, where):
        return f"How well are the two ports isolated{where}?"

    def headline(self, point):
        return f"The ports are isolated by {self.line(point)[0]}"

    def key_numbers(self, point):
        return [KeyNumber("Envelope correlation", f"{point.detail.correlation:.3f}")]

    def line(self, point):
        return [f"{-10 * math.log10(point.metrics['coupling']):.1f} dB"]

    def merit(self, point):
        return -point.metrics["coupling"]

    def sweep_headline(self):
        return f"{self.headline(self.ranked_points[-1])} or more {self.where_answered()}"

    def next_steps(self, point):
        return [FIND_THE_LIMIT]
