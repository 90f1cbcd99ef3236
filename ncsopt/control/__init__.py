"""Linear systems and their structured H2 gains. Knows nothing of budgets."""
