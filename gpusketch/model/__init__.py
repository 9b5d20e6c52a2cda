"""The types that the other layers exchange: graphs, terminals, costs, constraints, problems."""
