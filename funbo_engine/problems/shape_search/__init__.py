"""The search for a real antenna that comes close to its bound."""
