"""The `headroom` command with the book's lock patched out: the control of the race tests."""

import sys

from config import cli, runtime

runtime.configure()

from controls import locking  # noqa: E402

take_lock = locking.take_lock
locking.take_lock = lambda key: None if key == locking.BOOK_LOCK else take_lock(key)
sys.exit(cli.main())
