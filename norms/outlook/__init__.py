"""What changed, and what could happen."""
