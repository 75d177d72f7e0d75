"""The front pages: the director's dashboard, the work list and search."""
