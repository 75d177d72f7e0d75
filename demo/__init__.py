"""Sample lenders. Every name and figure is invented, and dated back from today."""

import compat  # noqa: F401
