"""Answers as a person reads them: one Page serves the terminal, reports, notebooks and the web."""
