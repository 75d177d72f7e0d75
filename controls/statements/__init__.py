"""Stores statements, and keeps the version tables equal to the result of those that have not been withdrawn."""
