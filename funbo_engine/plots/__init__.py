"""Matplotlib figures, drawn on the caller's axes."""
