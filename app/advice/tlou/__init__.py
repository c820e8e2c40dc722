"""Booking tariffs for the hours of a meter file."""
