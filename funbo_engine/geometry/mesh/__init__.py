"""The triangle mesh, with its measurements and the operations on it."""
