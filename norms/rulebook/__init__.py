"""Rulebook files, and the rules in force on a date. The files themselves are in norms/rulebooks."""
