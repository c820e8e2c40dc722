"""Instances of the contract problem: from a load curve, from a seed, and as examples."""
