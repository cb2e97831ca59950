"""The 3D view and its two back ends."""
