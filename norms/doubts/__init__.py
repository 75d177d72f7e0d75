"""Doubts: what was not counted, or was counted separately, and might count."""

from norms.doubts.doubt import KINDS, Doubt, Ground, Supposition

__all__ = ["KINDS", "Doubt", "Ground", "Supposition"]
