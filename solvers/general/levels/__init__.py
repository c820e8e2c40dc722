"""Models with followers, on the search for one level."""
