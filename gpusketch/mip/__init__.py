"""Mixed-integer programming with HiGHS, and what the exact solvers of all constraints share."""
