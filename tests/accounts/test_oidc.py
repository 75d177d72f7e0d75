"""OpenID Connect, against a small identity provider that the test runs on the loopback address."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

from controls.models import Lender, User
from tests.support.people import make_user
from tests.support.processes import Http


class Provider(BaseHTTPRequestHandler):
    """Signs in, without asking, whoever `server.claims` describes."""

    def do_GET(self):
        address, base = urlsplit(self.path), f"http://127.0.0.1:{self.server.server_port}"
        if address.path == "/authorization":
            asked = parse_qs(address.query)
            self.send_response(302)
            self.send_header(
                "Location", f"{asked['redirect_uri'][0]}?{urlencode({'code': 'c', 'state': asked['state'][0]})}"
            )
            self.end_headers()
        elif address.path == "/userinfo":
            self.answer(self.server.claims)
        else:
            endpoints = {f"{name}_endpoint": f"{base}/{name}" for name in ("authorization", "token", "userinfo")}
            self.answer({"issuer": base, **endpoints})

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer({"access_token": "a", "token_type": "Bearer"})

    def answer(self, body):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


@pytest.fixture
def provider():
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_the_provider_signs_in_known_users_only_and_a_reused_name_gains_nothing(attached, provider):
    make_user("meera", "admin", Lender.objects.create(name="Sample Finance"))
    issuer = f"http://127.0.0.1:{provider.server_port}"
    attached.environment |= {"HEADROOM_OIDC_ISSUER": issuer, "HEADROOM_OIDC_CLIENT_ID": "id", "no_proxy": "127.0.0.1"}
    attached.serve("run", "web")

    def sign_in(subject, name):
        provider.claims = {"sub": subject, "preferred_username": name}
        with Http(attached.url) as browser:
            assert "Sign in with your company account" in browser.get("/accounts/login/").text
            form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"], "next": "/users/"}
            return browser.post("/accounts/oidc/sso/login/", data=form)

    assert sign_in("1", "Meera").url == f"{attached.url}/users/"
    assert sign_in("1", "meera-renamed").url == f"{attached.url}/users/"
    assert sign_in("2", "meera").status_code == 403
    assert sign_in("3", "stranger").status_code == 403
    assert User.objects.count() == 1
