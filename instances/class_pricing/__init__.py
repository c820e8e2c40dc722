"""class_pricing instances: curves from a table, the generator and the examples."""
