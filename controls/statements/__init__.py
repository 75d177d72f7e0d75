"""Storing statements, and keeping the version tables equal to what the standing ones add up to."""
