"""Circuit boards: reading KiCad and Gerber files."""
