"""The registry of problems, and the way from a file to a result: load, solve, check and save."""
