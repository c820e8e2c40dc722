"""Answers as a person reads them: one Page serves the terminal, reports, notebooks and the web.

A problem's package has `facts_of(model)`, which keeps what its page needs of a solved model, and
`page(result, facts)`.
"""
