"""The credit officer's page: can this be sanctioned?"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path

from controls.access import Right
from controls.errors import Invalid
from controls.views.page_context import FORM, PageContext, page, refusals_shown
from exposures.queries.identity import identified_proposal
from exposures.views.figures import figures_of
from groups.queries.parties import search_parties, similar_parties
from groups.views.naming import name_parties, party_meant, settle_parties
from norms.book.infrastructure import SUB_SECTORS
from norms.book.rows import Counterparty, Facility, Membership
from norms.book.tags import squashed, tag_columns
from norms.checks.proposals import NOT_SENSITIVE, Item, Proposal
from norms.errors import CannotCalculate, ColumnsMissing, ItemFault
from norms.exposure.book_totals import sectors
from norms.limits.portfolio import sector_rows
from sanctions.models import Check
from sanctions.operations.checks import run_check
from sanctions.queries.checks import usual_sector
from sanctions.queries.holds import live_holds
from sanctions.views.answers import listed_checks
from sanctions.views.proposal_forms import ITEM_FORMS, ApplicationForm, ItemForm
from ui.declarations import Entry
from ui.forms import picked, scale_amounts

MOST_ITEMS = 20
RECENT = 8


def _initial(item: Item, proposal: Proposal) -> dict[str, Any]:
    values = item.row._asdict() | {
        "amount": item.amount,
        "replaces": item.replaces,
        "replaces_source": item.replaces_source,
        "board_resolution": item.board_resolution,
    }
    values |= tag_columns(getattr(item.row, "tags", ""))
    values |= {"sensitive": NOT_SENSITIVE} if item.not_sensitive else {}
    id_ = item.row.counterparty_id
    for party in (each for each in proposal.counterparties if each.counterparty_id == id_):
        values |= {"is_new": True, "new_kind": party.kind, "new_relation": party.relation, "new_pan": party.pan}
        values["new_related_party"] = party.related_party
        values["new_group"] = next((row.group for row in proposal.memberships if row.counterparty_id == id_), "")
    # A blank amount covered means the whole, so a zero must be kept.
    kept = ("mtm", "cover_amount")
    return {name: value for name, value in values.items() if value or isinstance(value, bool) or name in kept}


def _earlier(request: HttpRequest, viewer: PageContext) -> Check:
    """The stored check that the form starts from, or else a blank one."""
    if not (number := request.GET.get("from")):
        return Check()
    if not (number.isascii() and number.isdigit()):
        raise Http404
    return get_object_or_404(viewer.lender.checks, pk=int(number))


def _starting_points(request: HttpRequest, viewer: PageContext) -> Iterator[tuple[str, dict[str, Any]]]:
    """The form's initial items: copied from a stored check, filled in for a party, or blank."""
    if (earlier := _earlier(request, viewer)).pk:
        proposal = earlier.proposal
        kinds = {form.row_type: kind for kind, form in ITEM_FORMS.items()}
        yield from ((kinds[type(item.row)], _initial(item, proposal)) for item in proposal.items)
    else:
        kind = request.GET.get("kind", "")
        yield kind if kind in ITEM_FORMS else "facility", {"counterparty_id": request.GET.get("party", "")}


def _forms(request: HttpRequest, viewer: PageContext) -> list[ItemForm]:
    """Each item's fields have a prefix, and `items` lists each as "prefix:kind"."""
    if request.method != "POST":
        found = enumerate(_starting_points(request, viewer), 1)
        return [ITEM_FORMS[kind](prefix=f"i{number}", initial=initial) for number, (kind, initial) in found]
    data = request.POST.copy()
    name, _, party = data.get("pick", "").partition("=")
    if party:
        data[name] = party
    listed = dict(each.partition(":")[::2] for each in data.getlist("items")[:MOST_ITEMS])
    listed = {prefix: kind for prefix, kind in listed.items() if kind in ITEM_FORMS and prefix != data.get("remove")}
    forms = [ITEM_FORMS[kind](data, prefix=prefix) for prefix, kind in listed.items()]
    if (data.get("add") in ITEM_FORMS and len(forms) < MOST_ITEMS) or not forms:
        prefix = next(f"i{number}" for number in range(1, MOST_ITEMS + 2) if f"i{number}" not in listed)
        same_borrower = {"counterparty_id": forms[-1]["counterparty_id"].value()} if forms else {}
        forms.append(ITEM_FORMS.get(data.get("add", ""), ITEM_FORMS["facility"])(prefix=prefix, initial=same_borrower))
    return forms


def _borrower(viewer: PageContext, form: ItemForm) -> Counterparty | None:
    """A new borrower's record. An unknown name is shown beside similar names, and must be confirmed as new."""
    typed = form.cleaned_data
    name = typed["counterparty_id"]
    if known := party_meant(viewer, name):
        if typed["is_new"]:
            form.add_error("is_new", f"{known.name} is already on the books.")
        elif typed["new_related_party"] == "yes" and not known.is_related:
            form.add_error(
                "new_related_party",
                f"{known.name} is not recorded as a related party. Ask the risk team to change that.",
            )
        return None
    if typed["is_new"]:
        facts = typed["new_kind"] or "company", typed["new_relation"], typed["new_pan"].upper()
        return Counterparty(name, name, *facts, related_party=typed["new_related_party"])
    alike = {
        each.counterparty_id: each
        for each in (
            *search_parties(viewer.lender, viewer.today, name, 5),
            *similar_parties(viewer.lender, viewer.today, name),
        )
    }
    form.similar = [(picked(each.name, id_), each) for id_, each in alike.items()]
    form.add_error("counterparty_id", "No borrower has exactly this name or id.")
    form.add_error("is_new", "Tick this if it is a new borrower.")
    return None


def _proposal(viewer: PageContext, forms: list[ItemForm]) -> Proposal | None:
    proposal = Proposal(())
    for form in (each for each in forms if each.is_valid()):
        settle_parties(viewer, form)
        if form.row_type is Facility and not (typed := form.cleaned_data)["sector"]:
            typed["sector"] = usual_sector(viewer.lender, typed["counterparty_id"])
        if (new := _borrower(viewer, form)) and new not in proposal.counterparties:
            proposal = replace(proposal, counterparties=(*proposal.counterparties, new))
        if new and (group := form.cleaned_data["new_group"]):
            proposal = replace(proposal, memberships=(*proposal.memberships, Membership(group, new.counterparty_id)))
    return None if any(form.errors for form in forms) else replace(proposal, items=tuple(form.item() for form in forms))


def _answer(viewer: PageContext, forms: list[ItemForm], reference: str) -> HttpResponse | None:
    if (proposal := _proposal(viewer, forms)) is None:
        return None
    with refusals_shown(forms[0]):
        try:
            kept = run_check(viewer.actor, viewer.lender, identified_proposal(viewer.lender, proposal), reference)
            return redirect("kept-check", kept.pk)
        except ItemFault as fault:
            form, fields = forms[fault.item], {squashed(name): name for name in forms[fault.item].fields}
            for column, message in fault.columns.items():
                name = fields.get(squashed(column))
                is_missing = name and isinstance(fault, ColumnsMissing)
                form.add_error(name, "Please fill this in. A limit depends on it." if is_missing else message)
                if is_missing and name == "sector":
                    # Its help says that it may be left blank.
                    form[name].help_text = ""
        except (CannotCalculate, Invalid) as refusal:
            if len(forms) == 1:
                raise
            # The refusal does not say which item it is about, so it must not be put on a field of the first.
            raise Invalid({"": f"In this package: {refusal}"}) from refusal
    return None


@page(Right.CHECK, FORM, today_only=True)
def check(request: HttpRequest, viewer: PageContext) -> HttpResponse:
    figures, forms = figures_of(request, viewer), _forms(request, viewer)
    names = dict.fromkeys((*sectors(figures.totals), *sector_rows(figures.terms)))
    for form in forms:
        form.fit(viewer.lender, figures.terms)
        scale_amounts(form, figures.terms.capital.base)
    asking = all(form.is_bound for form in forms) and not request.POST.keys() & {"add", "remove"}
    application = ApplicationForm(request.POST or None, initial={"reference": _earlier(request, viewer).reference})
    asking = asking and application.is_valid()
    if asking and (answered := _answer(viewer, forms, application.cleaned_data["reference"])):
        return answered
    for form in forms:
        name_parties(viewer, form)
        if form.is_bound and not asking:
            form.errors.clear()
    context = {
        "title": "Can this be sanctioned?",
        "forms": forms,
        "application": application,
        "kinds": ITEM_FORMS,
        "sectors": sorted(filter(None, names)),
        "sub_sectors": [SUB_SECTORS[code] for code in figures.terms.rules.value("addon.sectors", ())],
        "recent": listed_checks(viewer.lender).filter(officer=viewer.actor.user)[:RECENT],
        "holds": [hold for hold in live_holds(viewer.lender) if hold.officer == viewer.actor.user],
    }
    return render(request, "sanctions/check.html", context)


urlpatterns = [path("check/", check, name="check")]
navigation = [Entry("Check", "check", "Sanction", 10, Right.CHECK)]
