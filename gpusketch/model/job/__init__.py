"""What to solve: terminals, costs, constraints, and the problem that they make."""
