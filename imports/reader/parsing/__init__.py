"""From a grid of cells to columns of values."""
