"""The calculation. No Django, and no I/O but reading its own rulebook files."""

import compat  # noqa: F401
