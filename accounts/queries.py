from typing import NamedTuple

from allauth.mfa.models import Authenticator
from django.db.models import Exists, OuterRef, QuerySet

from accounts.credentials import digest
from accounts.models import Token
from controls.access import Actor
from controls.models import Lender, SettingsVersion, User
from notation.dates import today_in_india


class Step(NamedTuple):
    what: str
    command: str


def first_steps() -> list[Step]:
    """What a new installation still lacks, in the order to do it: a user is given the lenders there are so far."""
    steps = []
    if not Lender.objects.exists():
        command = 'headroom import YOUR_BOOK.xlsx --lender "Your company" --tier1 "1,000 cr"'
        steps.append(Step("Load your loan book, with your Tier 1 capital:", command))
    if not User.objects.exists():
        steps.append(Step("Add yourself. It prints your first password:", "headroom user add YOUR_NAME --role risk"))
    return steps


def users(actor: Actor) -> QuerySet[User]:
    """An administrator manages only those who have no lender beyond their own."""
    beyond = Lender.objects.exclude(pk__in=[lender.pk for lender in actor.lenders])
    has_app = Exists(Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP))
    return User.objects.exclude(lenders__in=beyond).annotate(two_step=has_app).order_by("username")


def tokens(actor: Actor) -> QuerySet[Token]:
    return Token.objects.filter(user__in=users(actor).values("pk")).select_related("user")


def user_named(name: str) -> User | None:
    return User.objects.filter(username__iexact=name).first()


def live_token(secret: str) -> Token | None:
    live = Token.objects.filter(digest=digest(secret), revoked_at=None, user__is_active=True)
    return live.select_related("user").first()


def needs_two_step(user: User) -> bool:
    required = SettingsVersion.objects.known().filter(require_totp=True, lender__users=user)
    today = today_in_india()
    return user.must_set_up_two_step or required.filter(valid_from__lte=today, valid_until__gt=today).exists()
