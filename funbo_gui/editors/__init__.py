"""The Geometry step."""
