"""The lowest Q and loss of an antenna, and its highest gain and gain over Q."""
