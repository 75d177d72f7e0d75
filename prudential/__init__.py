"""The pages and API of asset quality, capital adequacy, and a dealer's market risk and funding."""
