"""The one relative tolerance for comparing sums of floats."""

RELATIVE_TOLERANCE = 1e-10

# A distance is within a limit when `distance <= limit * SLACK`. Solvers use half the tolerance,
# so that a checker adding the same lengths in another order still agrees with them.
CHECK_SLACK = 1 + RELATIVE_TOLERANCE
SOLVE_SLACK = 1 + RELATIVE_TOLERANCE / 2
