"""Time-and-level-of-use instances: scenarios from a meter, the generator and the examples."""
