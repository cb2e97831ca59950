"""Typesetting formulas. It loads a small part of matplotlib, so the window imports it late."""

from funbo_engine.plots.mathtext_lock import lock_mathtext

__all__ = ["lock_mathtext"]
