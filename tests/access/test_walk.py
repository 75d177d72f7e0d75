"""Every URL and method, as each role, as nobody, as a feed token and as another lender's user."""

import re

import pytest
from django.db import connection, transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from rest_framework.test import APIClient

from tests.support.access import ROLES, World, all_routes
from tests.support.books import make_lender
from tests.support.people import api_as, client_as, make_user
from tests.support.sample import SECRETS, sample_lender

METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
ROUTES = all_routes()
WRITE = re.compile(r'\b(?:INSERT INTO|UPDATE|DELETE FROM) "?(?!django_session|accounts_token" SET "last_used_at)\w+_')


def url_names(patterns):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            yield from url_names(pattern.url_patterns)
        else:
            yield pattern.name or str(pattern.pattern)


def test_the_tables_list_every_route_once():
    assert sorted(route.name for route in ROUTES) == sorted(url_names(get_resolver().url_patterns))


@pytest.fixture(scope="module")
def cast(django_db_setup, django_db_blocker):
    """The World, and each caller's browser and API client. Made once, inside a transaction that is undone."""
    with django_db_blocker.unblock(), transaction.atomic():
        lender, other = sample_lender(), make_lender(name="Other Finance")
        users = {role: make_user(f"{role}-user", role, lender) for role in ROLES}
        everyone = users | {"outsider": make_user("outsider", " ".join(ROLES), other)}
        browsers = {name: client_as(user) for name, user in everyone.items()} | {"nobody": Client()}
        programs = {name: api_as(user) for name, user in everyone.items()} | {"nobody": APIClient()}
        programs["feed"] = api_as(users["risk"], feed_source="main")
        # A token opens no page, and a session no route.
        browsers["feed"] = programs["feed"]
        yield World(lender, users), browsers, programs
        transaction.set_rollback(True)


def visit(client, method, url):
    """The response and the writes that it made, which are then undone."""
    writes = []

    def watch(execute, sql, *rest):
        writes.extend(WRITE.findall(str(sql)))
        return execute(sql, *rest)

    cookies = client.cookies.output(header="", sep=";")
    with transaction.atomic(), connection.execute_wrapper(watch):
        response = client.generic(method, url)
        response.shown = response.getvalue().decode(errors="replace")
        transaction.set_rollback(True)
    client.cookies.clear()
    for cookie in re.findall(r"sessionid=\w+", cookies):
        client.cookies.load(cookie)
    return response, writes


def sent_to_sign_in(response):
    return response.status_code == 302 and response["Location"].startswith("/accounts/login/?next=")


def fault(route, method, caller, response, writes):
    status, roles = response.status_code, route.methods.get(method, ())
    refused = status in (401, 403, 405) or sent_to_sign_in(response)
    if status >= 500:
        return "a server error"
    if caller == "outsider" and not (route.shared or route.own_account):
        if leaked := [secret for secret in SECRETS if secret in response.shown]:
            return f"shown {leaked}"
        if route.args or "lender" in response.request["QUERY_STRING"]:
            return None if (refused or status == 404) and not writes else "let into another lender's records"
    if caller == "feed":
        allowed = "nobody" in roles or (route.feed and bool(roles))
    else:
        allowed = caller in roles or (caller == "outsider" and bool(roles))
    if not allowed:
        return None if refused and not writes else f"should be refused; wrote {writes}"
    if route.own_account:
        return "should be let in" if sent_to_sign_in(response) else None
    return "should be let in" if refused or status == 404 else None


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.name)
def test_each_caller_gets_only_what_the_table_allows(route, cast):
    world, browsers, programs = cast
    with transaction.atomic():
        url = reverse(route.name, args=route.args(world) if route.args else None)
        is_api = url.startswith("/api/") and not route.browser
        if is_api and not route.args:
            url += f"?lender={world.lender.pk}"
        faults = []
        for caller, client in (programs if is_api else browsers).items():
            for method in METHODS:
                response, writes = visit(client, method, url)
                if found := fault(route, method, caller, response, writes):
                    faults.append(f"{method} {url} as {caller}: {response.status_code}, {found}")
        transaction.set_rollback(True)
    assert not faults, "\n".join(faults)
