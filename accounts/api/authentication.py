from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from accounts import operations, queries
from controls.access import Actor
from controls.models import User


class BearerToken(BaseAuthentication):
    """Leaves the Actor in `request.auth`."""

    def authenticate(self, request: Request) -> tuple[User, Actor] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        token = queries.live_token(secret.strip())
        if token is None:
            raise AuthenticationFailed("That token is unknown or revoked, or its user is disabled.")
        operations.note_use(token)
        lender_ids = None if token.lender_ids is None else tuple(token.lender_ids)
        return token.user, Actor(token.user, vars(request._request)["id"], token.feed_source, lender_ids)

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerTokenScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerToken
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "From `headroom token NAME`, or an administrator."}
