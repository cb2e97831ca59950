"""Simulated and measured designs, which are compared with a bound."""
