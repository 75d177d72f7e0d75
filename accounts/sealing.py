"""Keeps two-step secrets encrypted, in the database and so in backups.

Each user's are sealed with a key derived from the installation's secret key, which no backup holds. A spare copy of
the user's key is locked with their password, so that their phone still works after a restore on another machine.
"""

import base64
import hashlib
import secrets
from collections.abc import Callable, Iterable

from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet, InvalidToken
from django.contrib.auth.hashers import get_hasher
from django.db import transaction
from django.utils.crypto import pbkdf2, salted_hmac

from accounts.models import SpareKey
from controls.models import User

PREFIX = "sealed:"
# Where allauth keeps an app's secret, and the seed of the recovery codes.
SECRET_FIELDS = ("secret", "seed")


def seal(user_id: int, text: str) -> str:
    return f"{PREFIX}{user_id}:{_cipher(_key_of(user_id)).encrypt(text.encode()).decode()}"


def unseal(text: str, key: bytes | None = None) -> str:
    """Raises InvalidToken for one that was sealed under another secret key."""
    if not text.startswith(PREFIX):
        return text
    user_id, _, token = text.removeprefix(PREFIX).partition(":")
    return _cipher(key or _key_of(int(user_id))).decrypt(token).decode()


def can_be_unsealed(user: User) -> bool:
    try:
        for each in Authenticator.objects.filter(user=user):
            for field in each.data.keys() & SECRET_FIELDS:
                unseal(each.data[field])
    except InvalidToken:
        return False
    return True


def has_spare_key(user: User) -> bool:
    return SpareKey.objects.filter(user=user, password_stamp=_stamp(user.password.encode())).exists()


@transaction.atomic
def keep_spare_key(user: User, password: str) -> None:
    """Call it whenever the right password is at hand. Under a new secret key, it first seals their secrets afresh."""
    key, spare = _key_of(user.pk), SpareKey.objects.select_for_update().filter(user=user).first()
    stamps = {"password_stamp": _stamp(user.password.encode()), "key_stamp": _stamp(key)}
    if spare and (spare.password_stamp, spare.key_stamp) == tuple(stamps.values()):
        return
    if spare and not can_be_unsealed(user):
        try:
            former = _password_cipher(password, spare.salt, spare.iterations).decrypt(spare.locked)
            rewrite(Authenticator.objects.filter(user=user), lambda id_, text: seal(id_, unseal(text, former)))
        except InvalidToken:
            return
    # As slow as the password's own hash, or this would be the quicker way to guess it.
    salt, iterations = secrets.token_hex(16), getattr(get_hasher(), "iterations", 1)
    locked = _password_cipher(password, salt, iterations).encrypt(key).decode()
    SpareKey.objects.update_or_create(
        user=user, defaults={"salt": salt, "iterations": iterations, "locked": locked, **stamps}
    )


def rewrite(authenticators: Iterable[Authenticator], change: Callable[[int, str], str]) -> None:
    """`change` is given the user's id and each secret as it is stored."""
    for each in authenticators:
        each.data |= {field: change(each.user_id, each.data[field]) for field in each.data.keys() & SECRET_FIELDS}
        each.save(update_fields=["data"])


def _key_of(user_id: int) -> bytes:
    return salted_hmac("headroom two-step", str(user_id), algorithm="sha256").digest()


def _cipher(key: bytes) -> Fernet:
    return Fernet(base64.urlsafe_b64encode(key))


def _password_cipher(password: str, salt: str, iterations: int) -> Fernet:
    return _cipher(pbkdf2(password, salt, iterations))


def _stamp(value: bytes) -> str:
    return hashlib.sha256(value).hexdigest()
