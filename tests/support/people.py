from django.test import Client
from rest_framework.test import APIClient

from accounts import credentials
from accounts.models import Token
from controls.models import User

PASSWORD = "a password for tests only"


def make_user(name, roles, *lenders):
    """`roles` is one role, or several with spaces between."""
    user = User.objects.create_user(name, password=PASSWORD, roles=roles.split())
    user.lenders.set(lenders)
    return user


def token_for(user, feed_source=""):
    secret = credentials.new_token()
    Token.objects.create(user=user, name="test", feed_source=feed_source, digest=credentials.digest(secret))
    return secret


def api_as(user, feed_source=""):
    """Sends JSON unless told `format="multipart"`."""
    return APIClient(headers={"Authorization": f"Bearer {token_for(user, feed_source)}"})


def client_as(user):
    client = Client()
    client.force_login(user)
    return client


def sign_in(page, url, name, password=PASSWORD):
    """In the browser, through the form. A first password is changed to PASSWORD."""
    page.goto(f"{url}/accounts/login/")
    page.get_by_label("Username").fill(name)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in", exact=True).click()
    page.wait_for_url(lambda address: "/accounts/login/" not in address)
    if "/accounts/password/" in page.url:
        page.get_by_label("Current password").fill(password)
        page.get_by_label("New password", exact=True).fill(PASSWORD)
        page.get_by_label("New password again").fill(PASSWORD)
        page.get_by_role("button", name="Change the password").click()
        page.wait_for_url(lambda address: "/accounts/password/" not in address)
