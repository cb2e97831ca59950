"""One file that holds a study, its files and its runs."""
