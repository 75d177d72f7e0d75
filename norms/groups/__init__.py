"""Groups of connected counterparties."""
