"""Asset classes, risk weights, capital minima, and a dealer's market risk and funding."""
