"""The product's settings, in a data folder that lasts for one test process."""

import atexit
import shutil
import tempfile
from pathlib import Path

from config import home

_home = Path(tempfile.mkdtemp(prefix="headroom-test-"))
atexit.register(shutil.rmtree, _home, ignore_errors=True)
home.use_private(_home)
home.prepare()

from config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise each test client lists every static file before its first request.
WHITENOISE_AUTOREFRESH = True
# The cache table is no model, so it would carry one test's failed sign-ins into the next. conftest clears this one.
CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
