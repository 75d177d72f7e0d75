from accounts.operations import issue_token
from tests.support.access import ADMIN, ANYONE, SIGNED_IN, Route


def a_user(world):
    return [world.users["credit"].pk]


def a_token(world):
    return [issue_token(world.actor("admin"), world.users["credit"], "Origination")[0].pk]


def allauth_form(name, roles=SIGNED_IN):
    """allauth's views send on whoever has no business with them before they look at the method."""
    return Route(name, **dict.fromkeys(("GET", "POST", "PUT", "PATCH", "DELETE"), roles), own_account=True)


ROUTES = [
    allauth_form("account_login", ANYONE),
    allauth_form("account_inactive", ANYONE),
    allauth_form("mfa_authenticate", ANYONE),
    allauth_form("account_logout", ANYONE),
    allauth_form("account_reauthenticate"),
    allauth_form("account_change_password"),
    allauth_form("mfa_index"),
    allauth_form("mfa_reauthenticate"),
    allauth_form("mfa_activate_totp"),
    allauth_form("mfa_deactivate_totp"),
    allauth_form("mfa_view_recovery_codes"),
    allauth_form("mfa_generate_recovery_codes"),
    Route("switch-lender", POST=SIGNED_IN, own_account=True),
    Route("users", GET=ADMIN),
    Route("user-add", GET=ADMIN, POST=ADMIN),
    Route("user", a_user, GET=ADMIN, POST=ADMIN),
    Route("user-password", a_user, POST=ADMIN),
    Route("user-invitation", a_user, POST=ADMIN),
    Route("invitation", GET=ANYONE, POST=ANYONE, own_account=True),
    Route("user-two-step", a_user, POST=ADMIN),
    Route("user-provider", a_user, POST=ADMIN),
    Route("tokens", GET=ADMIN),
    Route("token-add", GET=ADMIN, POST=ADMIN),
    Route("token", a_token, GET=ADMIN, POST=ADMIN),
    Route("api-docs", GET=SIGNED_IN, browser=True),
    Route("api-schema", GET=SIGNED_IN, feed=True, shared=True),
]
