"""Sample lenders. Every name and figure is invented, and dated back from today."""
