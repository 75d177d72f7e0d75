from allauth.mfa.models import Authenticator
from django.db.models import Exists, OuterRef, QuerySet

from accounts.credentials import digest
from accounts.models import Invitation, Token
from controls.access import Actor
from controls.models import Lender, SettingsVersion, User
from notation.dates import today_in_india


def users(actor: Actor) -> QuerySet[User]:
    """An administrator manages only those who have no lender beyond their own."""
    beyond = Lender.objects.exclude(pk__in=[lender.pk for lender in actor.lenders])
    return with_sign_in(User.objects.exclude(lenders__in=beyond))


def with_sign_in(people: QuerySet[User]) -> QuerySet[User]:
    """Adds whether each has `two_step` sign-in, and whether they are only `invited` so far."""
    has_app = Exists(Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP))
    invited = Exists(Invitation.objects.filter(user=OuterRef("pk")))
    return people.annotate(two_step=has_app, invited=invited).order_by("username")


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
