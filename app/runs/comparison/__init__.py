"""Every solver on every instance, as a table."""
