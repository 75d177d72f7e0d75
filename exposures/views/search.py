"""The search box, and the suggestions behind each type-ahead field."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.views.desk import Desk, page
from controls.views.rows import version_url
from exposures.models import DerivativeVersion, FacilityVersion, Hold, RepoVersion, Standing
from groups.models import MembershipVersion
from groups.queries.parties import search_parties, similar_parties
from groups.views.naming import with_party_name
from norms.vocabulary import DERIVED_PREFIX, FACILITY_TYPES, PARTY_KINDS, SENSITIVE_CLASSES, STATUSES
from ui.figures import with_unit
from ui.forms import picked

SHOWN = 20
SUGGESTED = 8
Suggestion = tuple[str, str, str]


def _asked(request: HttpRequest) -> str:
    return request.GET.get("q", "").strip()[:200]


def _groups(desk: Desk, text: str) -> dict[str, str]:
    """Names by id: those with a position, and declared ones that have none yet."""
    standing = Standing.objects.filter(Q(name__icontains=text) | Q(code=text), lender=desk.lender, scope="group")
    declared = MembershipVersion.objects.on(desk.lender, desk.as_of, desk.known_at).filter(group__icontains=text)
    found = {group: group for group in declared.values_list("group", flat=True).distinct()[:SHOWN]}
    return found | dict(standing.order_by("-exposure").values_list("code", "name")[:SHOWN])


def _rows(desk: Desk, model: Any, text: str, parties: Iterable[str] = ()) -> QuerySet[Any]:
    named = Q(ref__startswith=text) | Q(ref__startswith=text.upper())
    if model is FacilityVersion and len(text) == len("INE000A00000"):
        named |= Q(isin=text.upper())
    if parties:
        named |= Q(counterparty_id__in=parties)
    return with_party_name(model.objects.on(desk.lender, desk.as_of, desk.known_at).filter(named), desk)


@page(Right.READ_POSITIONS)
def search(request: HttpRequest, desk: Desk) -> HttpResponse:
    text = _asked(request)
    context: dict[str, Any] = {"title": f"“{text}”" if text else "Search", "kicker": "Search" * bool(text), "q": text}
    if text:
        parties = search_parties(desk.lender, desk.as_of, text, SHOWN)
        context["alike"] = not parties
        parties, groups = parties or similar_parties(desk.lender, desk.as_of, text), _groups(desk, text)
        codes = [*groups, *(party.counterparty_id for party in parties)]
        today = Standing.objects.filter(lender=desk.lender, target__code__in=codes) if desk.is_live else ()
        standing = {(each.scope, each.code): (list(STATUSES)[each.rank], each.exposure) for each in today}
        found = [("party", each.counterparty_id, each.name, PARTY_KINDS[each.kind]) for each in parties]
        found = [("group", id_, name, "Group") for id_, name in groups.items()] + found
        context["targets"] = [(*each, *standing.get(each[:2], ("", None))) for each in found]
    if text and desk.may["read_book"]:
        models = (FacilityVersion, DerivativeVersion, RepoVersion)
        context["rows"] = [(each, version_url(each)) for model in models for each in _rows(desk, model, text)[:SHOWN]]
        context["holds"] = Hold.objects.filter(lender=desk.lender, reference__icontains=text)[:SHOWN]
    return render(request, "exposures/search.html", context | {"desk": desk, "most": SHOWN})


def _suggest(found: Iterable[Suggestion]) -> HttpResponse:
    results = [{"value": picked(name, id_), "label": name or id_, "note": note} for id_, name, note in found]
    return JsonResponse({"results": results})


def _parties(desk: Desk, text: str) -> list[Suggestion]:
    found = search_parties(desk.lender, desk.as_of, text, SUGGESTED) or similar_parties(desk.lender, desk.as_of, text)
    return [
        (
            each.counterparty_id,
            each.name,
            " · ".join(filter(None, (each.counterparty_id, PARTY_KINDS[each.kind], each.pan))),
        )
        for each in found
    ]


@page(Right.READ_BOOK)
def suggest_parties(request: HttpRequest, desk: Desk) -> HttpResponse:
    return _suggest(_parties(desk, _asked(request)))


def _group_suggestions(desk: Desk, text: str) -> list[Suggestion]:
    found = list(_groups(desk, text).items())[:SUGGESTED]
    return [(id_, name, "Derived group" if id_.startswith(DERIVED_PREFIX) else "Declared group") for id_, name in found]


@page(Right.READ_BOOK)
def suggest_groups(request: HttpRequest, desk: Desk) -> HttpResponse:
    return _suggest(_group_suggestions(desk, _asked(request)))


@page(Right.READ_BOOK)
def suggest_targets(request: HttpRequest, desk: Desk) -> HttpResponse:
    text = _asked(request)
    classes = [
        (id_, name, "Sensitive class") for id_, name in SENSITIVE_CLASSES.items() if text.lower() in name.lower()
    ]
    return _suggest([*_group_suggestions(desk, text), *_parties(desk, text), *classes])


@page(Right.READ_BOOK)
def suggest_facilities(request: HttpRequest, desk: Desk) -> HttpResponse:
    text = _asked(request)
    parties = [each.counterparty_id for each in search_parties(desk.lender, desk.as_of, text, 3)]
    found = _rows(desk, FacilityVersion, text, parties).filter(status="open")[:SHOWN]
    return _suggest(
        (each.ref, "", f"{each.party} · {FACILITY_TYPES[each.type]} · {with_unit(each.outstanding)}") for each in found
    )


@page(Right.READ_BOOK)
def suggest_netting_sets(request: HttpRequest, desk: Desk) -> HttpResponse:
    text, found = _asked(request), []
    for model in (DerivativeVersion, RepoVersion):
        trades = with_party_name(model.objects.on(desk.lender, desk.as_of).exclude(netting_set=""), desk)
        sets = trades.filter(Q(netting_set__icontains=text) | Q(party__icontains=text)).values_list(
            "netting_set", "party"
        )
        found += [(name, "", f"{party} · {model.table}") for name, party in sets.distinct()[:SUGGESTED]]
    return _suggest(found)


urlpatterns = [
    path("search/", search, name="search"),
    path("suggest/parties/", suggest_parties, name="suggest-parties"),
    path("suggest/groups/", suggest_groups, name="suggest-groups"),
    path("suggest/targets/", suggest_targets, name="suggest-targets"),
    path("suggest/facilities/", suggest_facilities, name="suggest-facilities"),
    path("suggest/netting-sets/", suggest_netting_sets, name="suggest-netting-sets"),
]
