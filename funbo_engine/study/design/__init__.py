"""Simulated and measured designs, set beside a bound."""
