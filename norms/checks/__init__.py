"""Checks whether a proposal fits, on top of the book and its holds."""
