"""Meshes and the regions that they are made from."""
