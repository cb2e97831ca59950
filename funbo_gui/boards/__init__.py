"""The dialog in which a circuit board becomes a study."""
