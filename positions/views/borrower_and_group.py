"""A party's page, and a group's."""

from collections.abc import Collection
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.http import urlencode

from controls.access import Right
from controls.prepared import reading_ahead
from controls.views.page_context import PageContext, page, problem
from controls.views.rows import HISTORY_SHOWN, Event, described, history_of, row_url, url_of, version_shown, version_url
from groups.models import AssociateVersion, CounterpartyVersion, LinkVersion, MembershipVersion, Target
from groups.views.links import link_lines
from groups.views.naming import with_party_name
from norms.arithmetic import ZERO
from norms.book.vocabulary import DERIVED_PREFIX, PARTY_KINDS
from norms.checks.related_parties import is_threshold
from norms.checks.verdict import most_with_and_without_addon
from norms.exposure.sums import is_former
from norms.limits.membership_reasons import reasons
from norms.limits.positions import Position
from norms.serialise import ceiling_test_json
from positions.queries import LivePositions
from positions.views.bars import on_one_scale
from positions.views.detail import target_page, trial
from positions.views.graph import graph_context, shortened
from sanctions.wording import revived, the_limit
from ui.tabs import Tabs, tabs

MEMBERS_SHOWN, LINKS_SHOWN = 50, 25


def _tabs(request: HttpRequest, viewer: PageContext, place: str) -> Tabs:
    own = {"graph": "Graph"} if place == "group" else {"connections": "Connections"} if viewer.may["read_book"] else {}
    labels = {"overview": "Overview", **own, "facilities": "Facilities", "working": "Working"}
    return tabs(request, labels | ({"history": "History"} if viewer.may["read_book"] else {}), place)


def _bars(around: LivePositions, positions: list[Position]) -> dict[str, Any]:
    return on_one_scale(positions, {(each.scope, each.id): sum(around.held(each).values(), ZERO) for each in positions})


def _history(viewer: PageContext, *wanted: tuple[Any, dict[str, Any]]) -> list[Event]:
    rows = (model.objects.filter(lender=viewer.lender, **lookup).select_related("change") for model, lookup in wanted)
    events = [event for versions in rows for event in history_of(versions.order_by("-id")[:HISTORY_SHOWN])]
    return sorted(events, key=lambda event: event.when, reverse=True)


def _adding(table: str, **initial: str) -> str:
    return f"{reverse('add-record', args=[table])}?{urlencode(initial)}"


def _links_of(viewer: PageContext, ids: Collection[str]) -> dict[str, Any]:
    found = LinkVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).filter(
        Q(from_id__in=ids) | Q(to_id__in=ids)
    )
    lines = link_lines(viewer, found.order_by("-status", "ref")[: LINKS_SHOWN + 1])
    return {"links": lines[:LINKS_SHOWN], "more_links": len(lines) > LINKS_SHOWN}


def _connections(viewer: PageContext, around: LivePositions, position: Position, ref: str) -> dict[str, Any]:
    ledger, ids = around.ledger, position.members
    associates = AssociateVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).filter(
        counterparty_id__in=ids
    )
    in_graph = urlencode({"tab": "graph", "member": position.id})
    return {
        **_links_of(viewer, ids),
        "memberships": [
            (each, f"{url_of('group', each.id)}?{in_graph}", shortened(reasons(ledger, each, position.id)))
            for each in ledger.groups_of(ref)
        ],
        "associates": [(each, version_url(each)) for each in associates.order_by("role", "name")],
        "records": [ledger.parties.records[id_] for id_ in ids if len(ids) > 1 and id_ in ledger.parties.records],
        "add_link": _adding("links", from_id=ref),
        "add_associate": _adding("associates", counterparty_id=ref),
        "merge_url": reverse("merge-party", args=[ref]),
    }


def _available_to_party(viewer: PageContext, around: LivePositions, id_: str) -> dict[str, Any]:
    if (answer := trial(viewer, around, id_)) is None:
        return {}
    pair, test = most_with_and_without_addon(answer), answer.tightest
    binds = test and f"Set by {the_limit(revived(ceiling_test_json(test)))}"
    if test and is_threshold(test):
        binds = "Above this, lending to a related party needs Board approval"
    return {"available": {"amount": answer.max_amount, "addon": pair and pair[1], "binds": binds}}


@page(Right.READ_POSITIONS)
@reading_ahead()
def party(request: HttpRequest, viewer: PageContext, ref: str) -> HttpResponse:
    version, current = version_shown(CounterpartyVersion, viewer, ref, None)
    around = LivePositions.of(viewer.lender, viewer.as_of, "party", ref, viewer.known_at)
    position, shown, record = around.party(ref), _tabs(request, viewer, "party"), version.row
    groups = [around.group(each) for each in around.ledger.groups_of(ref)]
    checking = [("Check a proposal", f"{reverse('check')}?{urlencode({'party': ref})}")] * viewer.may["check"]
    changing = [
        ("Add a facility", _adding("facilities", counterparty_id=ref)),
        ("Add to a group", _adding("memberships", counterparty_id=ref)),
        ("Change", row_url(CounterpartyVersion, ref, action="change")),
    ]
    context = {
        "kicker": f"{PARTY_KINDS[record.kind]} · {ref}" + " · Related party" * around.ledger.parties[ref].is_related,
        "heading": record.name or ref,
        "actions": checking + changing * (viewer.may["change"] and current),
        "aliases": [(id_, url_of("party", id_)) for id_ in position.members if id_ != ref],
        "facts": described(record),
        "groups_over": [
            (each, url_of("group", each.id)) for each in groups if each.status in ("breach", "over_policy")
        ],
        **_available_to_party(viewer, around, position.id),
    }
    if shown.current == "overview":
        context["related"] = _bars(around, groups)
    elif shown.current == "connections":
        context |= _connections(viewer, around, position, ref)
    elif shown.current == "history":
        context["history"] = _history(
            viewer,
            (CounterpartyVersion, {"ref": ref}),
            *((model, {"counterparty_id": ref}) for model in (MembershipVersion, AssociateVersion)),
            *((LinkVersion, {end: ref}) for end in ("from_id", "to_id")),
        )
    return target_page(request, viewer, around, position, shown, context)


def _available_to_group(viewer: PageContext, around: LivePositions, position: Position, member: str) -> dict[str, Any]:
    """The group's own ceilings, as a check on any one member finds them."""
    answer = trial(viewer, around, member)
    ceilings = [
        test.before
        for test in (answer.tests if answer else ())
        if test.target[:2] == position[:2] and test.before.bounds.binding and test.before.measure != "shares"
    ]
    if not ceilings:
        return {}
    amount, addon = (
        max(ZERO, min(getattr(each, name) for each in ceilings)) for name in ("headroom", "addon_headroom")
    )
    return {"available": {"amount": amount, "addon": addon, "binds": "Each member’s own limits apply too"}}


@page(Right.READ_POSITIONS)
@reading_ahead()
def group(request: HttpRequest, viewer: PageContext, ref: str) -> HttpResponse:
    around = LivePositions.of(viewer.lender, viewer.as_of, "group", ref, viewer.known_at)
    found = around.ledger.group(ref)
    if found is None:
        return _no_such_group(request, viewer, around, ref)
    position, shown = around.group(found), _tabs(request, viewer, "group")
    members = sorted(map(around.party, found.members), key=lambda each: -each.sums.exposure)
    adding = [] if found.is_derived else [("Add a member", _adding("memberships", group=ref))]
    changing = [
        *adding,
        ("Add a link", _adding("links", from_id=found.heads[0])),
        ("Set a limit", _adding("limits", scope="group", target=ref)),
        ("Rename", reverse("name-group", args=[ref])),
    ]
    kind = "Connected" if found.is_derived else "Declared"
    if is_former(position):
        kind, changing = "Former", [("See the Board’s limits", reverse("limits"))]
    context: dict[str, Any] = {
        "kicker": f"{kind} group of {len(members)}",
        "heading": position.name,
        "group": found,
        "actions": changing * viewer.may["change"],
        **_available_to_group(viewer, around, position, members[0].id),
    }
    if shown.current == "overview":
        every = "all" in request.GET
        context["related"] = _bars(around, members if every else members[:MEMBERS_SHOWN])
        context["more_members"] = not every and len(members) > MEMBERS_SHOWN
        declared = with_party_name(
            MembershipVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).filter(group=ref), viewer
        )
        context["declared"] = [
            (each, version_url(each)) for each in declared[:MEMBERS_SHOWN] if viewer.may["read_book"]
        ]
    elif shown.current == "graph":
        context |= graph_context(request, around, found, members)
        ids = [context["member"].id] if context["member"] else found.members
        if viewer.may["read_book"]:
            context |= _links_of(viewer, [alias for id_ in ids for alias in around.ledger.parties.ids_of(id_)])
    elif shown.current == "history":
        context["history"] = _history(
            viewer, (MembershipVersion, {"group": ref}), (LinkVersion, {"to_id__in": found.members})
        )
    return target_page(request, viewer, around, position, shown, context)


def _no_such_group(request: HttpRequest, viewer: PageContext, around: LivePositions, ref: str) -> HttpResponse:
    """A derived group's id changes with its head, so an old link leads to the group that its head is now in."""
    if not Target.objects.filter(lender=viewer.lender, scope="group", code=ref).exists():
        raise Http404
    if ref.startswith(DERIVED_PREFIX) and (now := around.ledger.groups_of(ref.removeprefix(DERIVED_PREFIX))):
        return redirect(f"{url_of('group', now[0].id)}?{request.GET.urlencode()}")
    return problem(request, "No members on this date", f"The group {ref} has no members on this date.", 200)


urlpatterns = [path("counterparties/<path:ref>/", party, name="party"), path("groups/<path:ref>/", group, name="group")]
