"""The folder in which an installation keeps its database, uploads, queue and secret key."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from config.errors import CommandFailed


def default_folder(name: str = "headroom") -> Path:
    # Root's own folder is closed to `nobody`, who runs the database for root.
    if os.geteuid() == 0:
        return Path("/var/lib") / name
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / name


def folder() -> Path:
    return Path(os.environ.get("HEADROOM_HOME") or default_folder()).expanduser().resolve()


def use_private(home: Path) -> None:
    """Point this process and its children at `home`, away from any database, broker or mail server of the lender's."""
    os.environ["HEADROOM_HOME"] = str(home)
    for name in ("DATABASE_URL", "REDIS_URL", "HEADROOM_SMTP_HOST"):
        os.environ.pop(name, None)


def prepare() -> None:
    """Make the folder on first use, and put its secret key where the settings look for it."""
    home = folder()
    try:
        home.mkdir(parents=True, exist_ok=True)
        for name in ("uploads", "queue"):
            (home / name).mkdir(mode=0o700, exist_ok=True)
        if not os.environ.get("HEADROOM_SECRET_KEY"):
            os.environ["HEADROOM_SECRET_KEY"] = _secret_key(home)
    except OSError as error:
        raise CommandFailed(
            f"Cannot keep data in {home}: {error.strerror}. Set HEADROOM_HOME to a folder that you can write to."
        ) from error


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """One process at a time. The system frees the lock if its holder is killed."""
    with open(path, "a", opener=owner_only) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def owner_only(path: str, flags: int) -> int:
    """An `opener` that makes files no other user can read."""
    return os.open(path, flags, 0o600)


def _secret_key(home: Path) -> str:
    path = home / "secret-key"
    with locked(path):
        if not path.read_text():
            path.write_text(secrets.token_urlsafe(64))
        return path.read_text().strip()
