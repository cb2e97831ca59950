"""A result in words. The command line, notebooks, the window and the report share one summary."""
