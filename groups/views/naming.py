"""Parties by name, for lists and forms that hold only their ids."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Collate
from django.urls import reverse

from controls.errors import Invalid
from controls.views.page_context import PageContext
from groups.models import CounterpartyVersion, Target
from groups.queries.lookalikes import directory_for
from groups.queries.parties import party_records
from norms.book.rows import Counterparty
from norms.book.vocabulary import DERIVED_PREFIX
from norms.identity.directory import Ambiguous
from notation.names import plain
from ui.forms import picked


def parties_of(viewer: PageContext) -> QuerySet[Any]:
    return CounterpartyVersion.objects.on(viewer.lender, viewer.as_of, viewer.known_at)


def name_in(viewer: PageContext, column: str) -> Coalesce:
    """The name of the party whose id is in that column, or else the id."""
    name = Subquery(parties_of(viewer).filter(ref=OuterRef(column)).exclude(name="").values("name")[:1])
    return Coalesce(name, Collate(column, "default"))


def with_party_name(rows: QuerySet[Any], viewer: PageContext) -> QuerySet[Any]:
    named: QuerySet[Any] = rows.annotate(
        party=Subquery(parties_of(viewer).filter(ref=OuterRef("counterparty_id")).values("name")[:1])
    )
    return named


class PartyColumn(tables.Column):
    """For rows from `with_party_name`."""

    def __init__(self, heading: str = "Borrower") -> None:
        super().__init__(
            heading, empty_values=(), linkify=lambda record: reverse("party", args=[record.counterparty_id])
        )

    def render(self, record: Any) -> str:
        return str(record.party or record.counterparty_id)


def party_meant(viewer: PageContext, typed: str) -> Counterparty | None:
    """The party with that id, or the only one with that name."""
    directory = directory_for(viewer.lender, viewer.as_of, [typed])
    try:
        return directory.records.get(directory.meant_by(typed) or "")
    except Ambiguous:
        return None


def refuse_namesake(viewer: PageContext, name: str) -> None:
    """A second record with this name for its id would be found first by a check, and seem to owe nothing."""
    try:
        taken = directory_for(viewer.lender, viewer.as_of, [name]).meant_by(name) is not None
    except Ambiguous:
        taken = True
    if taken:
        raise Invalid({"name": "A borrower with this name is already on the books. If this is another, give its id."})


def as_picked(viewer: PageContext, id_: str) -> str:
    party = party_records(viewer.lender, viewer.as_of, [id_]).get(id_)
    return picked(party.name, id_) if party else id_


def _party_fields(form: forms.BaseForm) -> list[str]:
    return [name for name, field in form.fields.items() if getattr(field, "source", "") == "suggest-parties"]


def name_parties(viewer: PageContext, form: forms.BaseForm) -> None:
    """Shows each party that a form starts with by its name."""
    named = {name: as_picked(viewer, form.initial[name]) for name in _party_fields(form) if form.initial.get(name)}
    form.initial = {**form.initial, **named}


def _names_a_derived_group(viewer: PageContext, typed: str) -> bool:
    """Such a group has the name that it was given, or else that of its head."""
    derived = Target.objects.filter(lender=viewer.lender, scope="group", code__startswith=DERIVED_PREFIX)
    head = party_meant(viewer, typed[: -len(" group")]) if typed.casefold().endswith(" group") else None
    return derived.filter(Q(name__iexact=typed) | Q(code=head and DERIVED_PREFIX + head.counterparty_id)).exists()


def settle_group(viewer: PageContext, form: forms.BaseForm) -> None:
    """A group's name typed with other capitals or spacing means that group, and must not start a second one."""
    if "group" not in form.fields or form.fields["group"].disabled or not (typed := form.cleaned_data.get("group")):
        return
    declared = Target.objects.filter(lender=viewer.lender, scope="group").exclude(code__startswith=DERIVED_PREFIX)
    known = dict(declared.values_list("code", "name"))
    alike = [code for code, name in known.items() if plain(typed) and plain(typed) in (plain(code), plain(name))]
    if typed.startswith(DERIVED_PREFIX) or (not alike and _names_a_derived_group(viewer, typed)):
        advice = "Add a link to one of its members, or declare a new group that includes one of them."
        raise Invalid(
            {"group": f"That group is worked out from links, so nobody can be added to it directly. {advice}"}
        )
    if typed not in known and len(alike) > 1:
        raise Invalid({"group": "Several groups have this name. Choose one of the suggestions."})
    form.cleaned_data["group"] = alike[0] if alike and typed not in known else typed


def settle_parties(viewer: PageContext, form: forms.BaseForm) -> None:
    """Replaces a party's name that was typed in full with its id, as if the suggestion had been chosen."""
    for name in _party_fields(form):
        if (typed := form.cleaned_data.get(name)) and (party := party_meant(viewer, typed)):
            form.cleaned_data[name] = party.counterparty_id
