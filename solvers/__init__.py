"""Pyomo solver plugins and transformations, and the type of their results."""
