"""Solvers for two states, a cost for each step in each, and a cost of switching."""
