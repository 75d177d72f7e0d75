"""Changes to users and tokens. Each is audited, and none records a secret."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount
from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts import credentials, queries, sealing
from accounts.models import Invitation, Token
from controls import audit
from controls.access import Actor, Right, Visitor, require
from controls.errors import Conflict, Forbidden, Invalid
from controls.models import Lender, Role, User

# What was typed is not kept: it is often a password, in the wrong box.
UNKNOWN_NAME = "(unknown name)"


@transaction.atomic
def add_user(
    actor: Actor, name: str, roles: Iterable[str], lenders: Iterable[Lender], full_name: str = ""
) -> tuple[User, str]:
    """The user and their first password."""
    require(actor, Right.MANAGE_USERS)
    name = User.normalize_username(name)
    if not re.fullmatch(r"[\w.@+-]{1,150}", name):
        raise Invalid({"name": "Use up to 150 letters, digits and @ . + - _, with no spaces."})
    taken = Invalid({"name": f"There is already a user called {name}."})
    if User.objects.filter(username__iexact=name).exists():
        raise taken
    password = credentials.new_password()
    try:
        user = User.objects.create_user(
            name, password=password, roles=_roles(roles), first_name=full_name[:150], password_is_temporary=True
        )
    except IntegrityError as error:
        raise taken from error
    user.lenders.set(_lenders(actor, lenders))
    audit.record(actor, None, "user.added", user.username, after=_access(user))
    return user, password


@transaction.atomic
def change_user(actor: Actor, user: User, roles: Iterable[str], lenders: Iterable[Lender], active: bool) -> None:
    user = managed(actor, user)
    if user == actor.user:
        raise Forbidden("You may not change your own roles or lenders. Ask another administrator.")
    before = _access(user)
    user.roles, user.is_active = _roles(roles), active
    user.save(update_fields=["roles", "is_active"])
    user.lenders.set(_lenders(actor, lenders))
    if (after := _access(user)) != before:
        audit.record(actor, None, "user.changed", user.username, before, after)


def take_on_lender(actor: Actor, lender: Lender) -> Actor:
    """Gives an administrator the lender that they have just added. Returns them as they now are."""
    assert actor.user is not None
    before = _access(actor.user)
    actor.user.lenders.add(lender)
    audit.record(actor, None, "user.changed", actor.user.username, before, _access(actor.user))
    return Actor(actor.user, actor.request_id)


def choose_password(user: User, password: str) -> None:
    """The user's own choice."""
    user.set_password(password)
    user.password_is_temporary = False
    user.save(update_fields=["password", "password_is_temporary"])
    sealing.keep_spare_key(user, password)


@transaction.atomic
def reset_password(actor: Actor, user: User) -> str:
    """A new password, which also ends the user's sessions and revokes their tokens."""
    user = managed(actor, user)
    password = credentials.new_password()
    user.set_password(password)
    user.password_is_temporary = True
    user.save(update_fields=["password", "password_is_temporary"])
    Invitation.objects.filter(user=user).delete()
    for token in user.tokens.filter(revoked_at=None):
        revoke_token(actor, token)
    audit.record(actor, None, "user.password_reset", user.username)
    return password


@transaction.atomic
def reset_two_step(actor: Actor, user: User) -> None:
    """For a lost phone: the user sets up an authenticator app afresh."""
    user = managed(actor, user)
    if user == actor.user:
        raise Forbidden("You may not reset your own two-step sign-in. Ask another administrator.")
    Authenticator.objects.filter(user=user).delete()
    audit.record(actor, None, "user.two_step_reset", user.username)


@transaction.atomic
def forget_unusable_phones(actor: Actor) -> list[User]:
    """After a restore. Those whom neither this secret key nor their password can give two-step must set it up again."""
    enrolled = User.objects.filter(pk__in=Authenticator.objects.values("user")).order_by("username")
    stranded = [user for user in enrolled if not (sealing.can_be_unsealed(user) or sealing.has_spare_key(user))]
    for user in stranded:
        user.must_set_up_two_step = True
        user.save(update_fields=["must_set_up_two_step"])
        reset_two_step(actor, user)
    return stranded


@transaction.atomic
def unlink_provider(actor: Actor, user: User) -> None:
    """Their next sign-in through the identity provider finds them by name again."""
    user = managed(actor, user)
    removed, _ = SocialAccount.objects.filter(user=user).delete()
    if not removed:
        raise Conflict(f"{user.username} is not linked to an identity provider.")
    audit.record(actor, None, "user.provider_unlinked", user.username)


@transaction.atomic
def issue_token(actor: Actor, user: User, name: str, feed_source: str = "") -> tuple[Token, str]:
    """The token's record and its secret, which cannot be had again."""
    user = managed(actor, user)
    name, feed_source = name.strip(), feed_source.strip()
    if not user.is_active:
        raise Invalid({"user": f"{user.username} is disabled."})
    if not 0 < len(name) <= 100:
        raise Invalid({"name": "Say what the token is for, in up to 100 characters."})
    if len(feed_source) > 100:
        raise Invalid({"feed_source": "A source's name has at most 100 characters."})
    if feed_source and not Actor(user).may(Right.LOAD):
        raise Invalid({"feed_source": f"A feed token needs a user who may upload files, and {user.username} may not."})
    secret, lender_ids = credentials.new_token(), [lender.pk for lender in user.lenders.all()]
    token = Token.objects.create(
        user=user,
        name=name,
        feed_source=feed_source,
        prefix=secret[:9],
        digest=credentials.digest(secret),
        lender_ids=lender_ids if lender_ids or not actor.is_operator else None,
    )
    audit.record(actor, None, "token.issued", user.username, after=_described(token))
    return token, secret


@transaction.atomic
def revoke_token(actor: Actor, token: Token) -> None:
    user = managed(actor, token.user)
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(actor, None, "token.revoked", user.username, before=_described(token))


def note_use(token: Token) -> None:
    """At most once a minute, so that a busy caller's checks do not each cost a write."""
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > timedelta(minutes=1):
        Token.objects.filter(pk=token.pk).update(last_used_at=now)


def note_own_action(actor: Actor, action: str) -> None:
    """What users do to their own sign-in, which allauth carries out."""
    if actor.user is not None:
        audit.record(actor, None, action, actor.user.username)


def note_failed_sign_in(request_id: str, user: User | None, reason: str) -> None:
    subject = user.username if user else UNKNOWN_NAME
    audit.record(Visitor(request_id), None, "user.sign_in_failed", subject, reason=reason)


def managed(actor: Actor, user: User) -> User:
    require(actor, Right.MANAGE_USERS)
    locked = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if not queries.users(actor).filter(pk=user.pk).exists():
        raise Forbidden("That user has a lender that you have not been given.")
    return locked


def _roles(roles: Iterable[str]) -> list[str]:
    chosen = set(roles)
    if not chosen or chosen - set(Role.values):
        raise Invalid({"roles": f"Choose from {', '.join(Role.values)}."})
    if Role.ADMIN in chosen and chosen & {Role.RISK, Role.CREDIT}:
        raise Invalid(
            {"roles": "An administrator cannot also be risk or credit: they could sign in as their own approver."}
        )
    return [role for role in Role.values if role in chosen]


def _lenders(actor: Actor, lenders: Iterable[Lender]) -> list[Lender]:
    chosen = list(lenders)
    for lender in chosen:
        require(actor, Right.MANAGE_USERS, lender)
    return chosen


def _access(user: User) -> dict[str, Any]:
    return {"roles": user.roles, "lenders": [lender.name for lender in user.lenders.all()], "active": user.is_active}


def _described(token: Token) -> dict[str, Any]:
    lenders = [lender.name for lender in token.lenders]
    return {"token": token.prefix, "name": token.name, "feed_source": token.feed_source, "lenders": lenders}
