"""Any model of one level, convex or not, on SCIP."""
