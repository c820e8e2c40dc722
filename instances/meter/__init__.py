"""Meter exports, read into a load curve. Whatever cannot be told is refused, never guessed."""
