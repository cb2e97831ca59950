"""The manual's pages with their generated reference, for the site and for F1 alike."""
