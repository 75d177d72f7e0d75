"""Which rules and which calculation this installation has, so that an upgrade that corrects either is noticed."""

import hashlib
from functools import cache

from norms.rulebook.files import FOLDER

# Raise this with any change to the code that can move a figure, or that alters what the worker stores.
CALCULATION = 6


@cache
def edition() -> str:
    files = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.toml")))
    return f"{CALCULATION}-{hashlib.sha256(files).hexdigest()[:12]}"
