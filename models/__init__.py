"""The problems as Pyomo models, their building blocks, and the solver-free check."""
