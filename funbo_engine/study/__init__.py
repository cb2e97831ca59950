"""The study, its file, running it, and its results."""
