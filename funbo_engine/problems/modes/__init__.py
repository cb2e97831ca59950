"""The characteristic modes of the metal as it is drawn."""
