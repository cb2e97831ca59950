"""The bounds on absorption, scattering and extinction."""
