"""Expressions that are sums of one-variable costs: reading them, and making them linear."""
