"""Exposure set against its limits."""
