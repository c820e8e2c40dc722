"""From a user's own data to advice, with a package for each problem."""
