"""The current that feeds or a plane wave drive on the metal as it is drawn."""
