"""The capital base that limits are a share of."""
