"""Pareto fronts of Q, loss and directivity."""
