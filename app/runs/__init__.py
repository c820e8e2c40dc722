"""Many runs at once: batches of tasks, and comparisons of solvers."""
