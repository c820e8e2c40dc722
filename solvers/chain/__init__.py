"""Solvers for a sum of one-variable costs under a chain of order constraints."""
