"""The user's own objective and constraints."""
