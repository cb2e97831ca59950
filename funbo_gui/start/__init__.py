"""Where a study starts: the gallery of examples, and the templates."""
