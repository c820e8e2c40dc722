"""Exact rewrites of an Algebra, a module for each form. `pipeline.rewritten` applies them."""
