"""The `headroom` command with the book's lock patched out: the control of the race tests."""

import sys

from cli import main
from config import runtime

runtime.configure()

from controls import locking  # noqa: E402

locking._take_book_lock = lambda key, shared=False: None
sys.exit(main.main())
