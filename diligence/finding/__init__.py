"""Finds likely duplicates and connections among rows held in memory. It needs no Django."""
