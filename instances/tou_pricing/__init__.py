"""tou_pricing instances: the generator and the examples."""
