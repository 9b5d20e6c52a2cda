"""Choose the levels to solve, and merge their solutions: host Python that follows the paper."""
