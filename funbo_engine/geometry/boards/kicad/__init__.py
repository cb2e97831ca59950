"""Reading the board files of KiCad."""
