"""OpenID Connect, against a small identity provider that the test runs on the loopback address."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import jwt
import pytest
from allauth.socialaccount.models import SocialAccount
from cryptography.hazmat.primitives.asymmetric import rsa

from controls.models import Lender, User
from tests.support.people import client_as, make_user
from tests.support.processes import Http


class Provider(BaseHTTPRequestHandler):
    """Signs in, without asking, whoever `server.claims` describes.

    As Microsoft documents for Entra ID, UserInfo has the subject and names but no username, which is in the ID token.
    """

    def do_GET(self):
        address, base = urlsplit(self.path), self.server.url
        if address.path == "/authorization":
            asked = parse_qs(address.query)
            self.send_response(302)
            self.send_header(
                "Location", f"{asked['redirect_uri'][0]}?{urlencode({'code': 'c', 'state': asked['state'][0]})}"
            )
            self.end_headers()
        elif address.path == "/userinfo":
            self.answer({"sub": self.server.claims["sub"], "name": "A Person", **self.server.more_userinfo})
        else:
            endpoints = {f"{name}_endpoint": f"{base}/{name}" for name in ("authorization", "token", "userinfo")}
            self.answer({"issuer": self.server.issuer, "jwks_uri": f"{base}/keys", **endpoints})

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        claims = {"iss": self.server.issuer, "aud": "id", "exp": time.time() + 600, **self.server.claims}
        id_token = jwt.encode(claims, rsa.generate_private_key(65537, 2048), "RS256", headers={"kid": "1"})
        self.answer({"access_token": "a", "token_type": "Bearer", "id_token": id_token})

    def answer(self, body):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


@pytest.fixture
def provider():
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.issuer, server.more_userinfo = f"{server.url}/tenant-1/v2.0", {}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def meera(attached):
    user = make_user("meera", "admin", Lender.objects.create(name="Sample Finance"))
    User.objects.update(password_is_temporary=True)
    return user


@pytest.fixture
def sign_in(attached, provider, meera):
    """Gives the path that the browser ends at, or the status of a refusal."""
    attached.environment |= {"HEADROOM_OIDC_ISSUER": provider.issuer, "HEADROOM_OIDC_CLIENT_ID": "id"}
    attached.environment["no_proxy"] = "127.0.0.1"
    attached.serve("run", "web")

    def sign_in(subject, name=None):
        provider.claims = {"sub": subject} | ({"preferred_username": name} if name else {})
        with Http(attached.url) as browser:
            assert "Sign in with your company account" in browser.get("/accounts/login/").text
            form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"], "next": "/users/"}
            answer = browser.post("/accounts/oidc/sso/login/", data=form)
        return urlsplit(answer.url).path if answer.ok else answer.status_code

    return sign_in


def test_the_provider_signs_in_known_users_only_and_a_reused_name_gains_nothing_until_unlinked(
    sign_in, meera, provider
):
    assert sign_in("1", "Meera") == "/users/"
    assert sign_in("1", "meera-renamed") == "/users/"
    assert sign_in("2", "meera") == 403
    assert sign_in("3", "stranger") == 403
    assert User.objects.count() == 1

    admin = client_as(make_user("admin", "admin", meera.lenders.get()))
    assert "Unlink" in admin.get(f"/users/{meera.pk}/").text
    admin.post(f"/users/{meera.pk}/provider/")
    provider.more_userinfo = {"preferred_username": "meera"}
    assert sign_in("2") == "/users/"
    assert sign_in("1") == 403
    provider.more_userinfo = {"sub": "2"}
    assert sign_in("4", "stranger") == 401


def test_a_link_holds_for_its_own_issuer_alone(sign_in, meera, provider):
    as_released = {"id_token": {"iss": provider.issuer, "sub": "1"}, "userinfo": {"sub": "1"}}
    SocialAccount.objects.create(user=meera, provider="sso", uid="1", extra_data=as_released)
    first, second = provider.issuer, f"{provider.url}/tenant-2/v2.0"
    for _ in ("as the link was stored", "as it is stored after use"):
        provider.issuer = second
        assert sign_in("1", "stranger") == 403
        provider.issuer = first
        assert sign_in("2", "meera") == 403
        assert sign_in("1", "meera-renamed") == "/users/"
    provider.issuer = second
    assert sign_in("9", "meera") == "/users/"


def test_a_provider_that_is_down_gives_503(sign_in, provider):
    provider.shutdown()
    provider.server_close()
    assert sign_in("1", "meera") == 503
