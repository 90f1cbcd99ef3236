"""Players, payoffs, best responses and plans. Knows loss tables and nothing of matrices."""
