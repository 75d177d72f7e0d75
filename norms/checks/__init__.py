"""A proposal on top of the book and its holds."""
