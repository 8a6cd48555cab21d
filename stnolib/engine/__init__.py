"""How a system is integrated: one kernel for each structure, and one judge. Reduced units."""
