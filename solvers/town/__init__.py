"""Solvers for a town's prices. Both problems are read as a selection."""
