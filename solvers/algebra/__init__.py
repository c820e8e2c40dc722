"""The one reader of Pyomo models, and the plain structure that it gives to every solver."""
