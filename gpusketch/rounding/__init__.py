"""Choose the levels to solve and merge their solutions: plain host Python that follows the paper."""
