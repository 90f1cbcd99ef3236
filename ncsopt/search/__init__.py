"""Methods that need no MIP solver: traversal and heuristics."""
