"""Solvers for any model whose followers are linear programs."""
