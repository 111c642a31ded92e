"""Growth processes that several street methods use: aggregation, branching and linking."""
