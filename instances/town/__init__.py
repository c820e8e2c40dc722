"""What the two town problems' instances share."""
