"""A credit committee's list of proposals: checking it, reserving from it, and its agenda note."""
