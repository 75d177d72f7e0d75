"""The search box, and the suggestions behind each type-ahead field."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import path

from controls.access import Right
from controls.views.page_context import PageContext, page
from controls.views.rows import version_url
from exposures.models import DerivativeVersion, FacilityVersion, RepoVersion, Standing
from groups.models import MembershipVersion
from groups.queries.parties import search_parties, similar_parties
from groups.views.naming import party_meant, with_party_name
from norms.book.vocabulary import DERIVED_PREFIX, FACILITY_TYPES, PARTY_KINDS, SENSITIVE_CLASSES, STATUSES
from sanctions.models import Hold
from ui.figures import with_unit
from ui.forms import PickerField, picked

SHOWN = 20
SUGGESTED = 8
Suggestion = tuple[str, str, str]


def _asked(request: HttpRequest) -> str:
    return request.GET.get("q", "").strip()[:200]


def _groups(viewer: PageContext, text: str) -> dict[str, str]:
    """Group names by id, for groups with a position and for declared groups that have none yet."""
    standing = Standing.objects.filter(Q(name__icontains=text) | Q(code=text), lender=viewer.lender, scope="group")
    declared = MembershipVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at).filter(group__icontains=text)
    found = {group: group for group in declared.values_list("group", flat=True).distinct()[:SHOWN]}
    return found | dict(standing.order_by("-exposure").values_list("code", "name")[:SHOWN])


def _rows(viewer: PageContext, model: Any, text: str, parties: Iterable[str] = ()) -> QuerySet[Any]:
    named = Q(ref__startswith=text) | Q(ref__startswith=text.upper())
    if model is FacilityVersion and len(text) == len("INE000A00000"):
        named |= Q(isin=text.upper())
    if parties:
        named |= Q(counterparty_id__in=parties)
    return with_party_name(model.objects.on(viewer.lender, viewer.as_of, viewer.known_at).filter(named), viewer)


@page(Right.READ_POSITIONS)
def search(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    text = _asked(request)
    context: dict[str, Any] = {"title": f"“{text}”" if text else "Search", "kicker": "Search" * bool(text), "q": text}
    if text:
        parties = search_parties(viewer.lender, viewer.as_of, text, SHOWN)
        context["alike"] = not parties
        parties, groups = parties or similar_parties(viewer.lender, viewer.as_of, text), _groups(viewer, text)
        codes = [*groups, *(party.counterparty_id for party in parties)]
        today = Standing.objects.filter(lender=viewer.lender, target__code__in=codes) if viewer.is_live else ()
        standing = {(each.scope, each.code): (list(STATUSES)[each.rank], each.exposure) for each in today}
        found = [("party", each.counterparty_id, each.name, PARTY_KINDS[each.kind]) for each in parties]
        found = [("group", id_, name, "Group") for id_, name in groups.items()] + found
        context["targets"] = [(*each, *standing.get(each[:2], ("", None))) for each in found]
    if text and viewer.may["read_book"]:
        models = (FacilityVersion, DerivativeVersion, RepoVersion)
        context["rows"] = [(each, version_url(each)) for model in models for each in _rows(viewer, model, text)[:SHOWN]]
        context["holds"] = Hold.objects.filter(lender=viewer.lender, reference__icontains=text)[:SHOWN]
    return render(request, "dashboard/search.html", context | {"viewer": viewer, "most": SHOWN})


def _suggest(found: Iterable[Suggestion]) -> HttpResponse:
    results = [{"value": picked(name, id_), "label": name or id_, "note": note} for id_, name, note in found]
    return JsonResponse({"results": results})


def _parties(viewer: PageContext, text: str) -> list[Suggestion]:
    found = search_parties(viewer.lender, viewer.as_of, text, SUGGESTED) or similar_parties(
        viewer.lender, viewer.as_of, text
    )
    return [
        (
            each.counterparty_id,
            each.name,
            " · ".join(filter(None, (each.counterparty_id, PARTY_KINDS[each.kind], each.pan))),
        )
        for each in found
    ]


@page(Right.READ_BOOK)
def suggest_parties(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    return _suggest(_parties(viewer, _asked(request)))


def _group_suggestions(viewer: PageContext, text: str) -> list[Suggestion]:
    found = list(_groups(viewer, text).items())[:SUGGESTED]
    return [
        (id_, name, "Connected group" if id_.startswith(DERIVED_PREFIX) else "Declared group") for id_, name in found
    ]


@page(Right.READ_BOOK)
def suggest_groups(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    return _suggest(_group_suggestions(viewer, _asked(request)))


@page(Right.READ_BOOK)
def suggest_targets(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    text = _asked(request)
    classes = [
        (id_, name, "Sensitive class") for id_, name in SENSITIVE_CLASSES.items() if text.lower() in name.lower()
    ]
    return _suggest([*_group_suggestions(viewer, text), *_parties(viewer, text), *classes])


@page(Right.READ_BOOK)
def suggest_facilities(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    """With `party`, that borrower's own facilities, unless the text is the number of another's that it takes over."""
    text, borrower = _asked(request), PickerField(required=False).to_python(request.GET.get("party", "")[:400])
    own = []
    if borrower and (party := party_meant(viewer, borrower)):
        rows = FacilityVersion.objects.on(viewer.lender, viewer.as_of).filter(counterparty_id=party.counterparty_id)
        own = list(
            with_party_name(rows.filter(ref__icontains=text, status="open"), viewer).order_by("-outstanding")[:50]
        )
    if own or not text:
        found = own
    else:
        parties = [each.counterparty_id for each in search_parties(viewer.lender, viewer.as_of, text, 3)]
        found = list(_rows(viewer, FacilityVersion, text, parties).filter(status="open")[:SHOWN])
    return _suggest(
        (each.ref, "", f"{each.party} · {FACILITY_TYPES[each.type]} · {with_unit(each.outstanding)}") for each in found
    )


@page(Right.READ_BOOK)
def suggest_netting_sets(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    text, found = _asked(request), []
    for model in (DerivativeVersion, RepoVersion):
        trades = with_party_name(model.objects.on(viewer.lender, viewer.as_of).exclude(netting_set=""), viewer)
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
