"""The figures of returns, notes and packs."""
