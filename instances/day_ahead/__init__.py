"""Day-ahead pricing instances: the generator and the examples."""
