"""Challenges the groups on record: suggested duplicates and connections, and reviews of interdependence."""

import compat  # noqa: F401
