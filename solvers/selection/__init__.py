"""Models in which groups of variables each take one of a list of options, all else being linear."""
