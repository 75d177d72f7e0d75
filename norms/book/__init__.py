"""A book's rows, and the words that their columns may hold."""
