"""The FunBo window. Nothing in this package is public API."""
