"""The search for a shape that approaches its bound."""
