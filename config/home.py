"""The folder in which an installation keeps its database, uploads, queue and secret key.

Every command imports this, on Windows too, so POSIX-only modules are imported where they are used.
"""

import os
import secrets
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from config.errors import CommandFailed


def require_posix() -> None:
    if sys.platform == "win32":
        raise CommandFailed(
            "This needs Headroom's server, which does not run on Windows. The commands that do are assess, check, "
            "rulebook and template."
        )


def default_folder(name: str = "headroom") -> Path:
    require_posix()
    # Root's own folder is closed to `nobody`, who runs the database for root.
    if os.geteuid() == 0:
        return Path("/var/lib") / name
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / name


def folder() -> Path:
    require_posix()
    return Path(os.environ.get("HEADROOM_HOME") or default_folder()).expanduser().resolve()


def use_private(home: Path) -> None:
    """Point this process and its children at `home`, and away from the lender's database, broker and mail server."""
    os.environ["HEADROOM_HOME"] = str(home)
    for name in ("DATABASE_URL", "REDIS_URL", "HEADROOM_SMTP_HOST"):
        os.environ.pop(name, None)


def prepare() -> None:
    """Make the folder on first use, and put its secret key where the settings look for it."""
    home = folder()
    try:
        require_own(home)
        home.mkdir(parents=True, exist_ok=True)
        for name in ("uploads", "queue"):
            (home / name).mkdir(mode=0o700, exist_ok=True)
        if not os.environ.get("HEADROOM_SECRET_KEY"):
            os.environ["HEADROOM_SECRET_KEY"] = _secret_key(home)
    except OSError as error:
        raise CommandFailed(
            f"Cannot keep data in {home}: {error.strerror}. Set HEADROOM_HOME to a folder that you can write to."
        ) from error


def require_own(home: Path) -> None:
    """Refuse another user's folder, as they could not read our files. An unused folder that root opened is allowed."""
    uploads = home / "uploads"
    marker = uploads if os.path.exists(uploads) else home  # noqa: PTH110 - Path.exists raises in a closed folder
    if not marker.exists() or (owner := marker.stat().st_uid) == os.geteuid():
        return
    if marker == home and owner == 0 and os.access(home, os.W_OK):
        return
    theirs, ours = _user_name(owner), _user_name(os.geteuid())
    command = shlex.join(["sudo", "-u", theirs, f"HEADROOM_HOME={home}", "headroom", *sys.argv[1:]])
    handing_over = f"\nOr, to make the folder yours:\n  {_chown(home)}" if os.geteuid() else ""
    raise CommandFailed(
        f"The data folder {home} belongs to {theirs}, who could not read what {ours} wrote in it. Nothing was changed."
        f"\nRun the command as {theirs}:\n  {command}{handing_over}"
    )


def unreadable_uploads() -> str:
    """Advice for the operator, if another user has left files among the uploads."""
    uploads = folder() / "uploads"
    for path in uploads.rglob("*"):
        if not os.access(path, os.R_OK, effective_ids=True) and os.path.lexists(path):
            return f"{path} cannot be read: another user must have written it. Run:\n  {_chown(uploads)}"
    return ""


def _chown(path: Path) -> str:
    return shlex.join(["sudo", "chown", "-R", _user_name(os.geteuid()).lstrip("#"), str(path)])


def _user_name(number: int) -> str:
    import pwd

    try:
        return pwd.getpwuid(number).pw_name
    except KeyError:
        return f"#{number}"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock out other processes. The system frees the lock if its holder is killed."""
    import fcntl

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
