"""Pyomo's `.dat` files, read behind our own checks and written so that it reads them back."""
