"""The meshers for grids, basic shapes and drawn outlines, and for remeshing."""
