"""Reading Gerber files, with their Excellon drill files and their job file."""
