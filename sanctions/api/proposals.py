"""Reads the body of a check or a hold: one facility, or a package of facilities and trades."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drf_spectacular.utils import PolymorphicProxySerializer
from rest_framework.serializers import RegexField

from controls.api.base import ForLender, Route, validated
from controls.api.fields import ANY_TAG, Money, Text, Word, with_tag_columns
from controls.api.rows import fields_of, serializer
from controls.errors import Invalid
from controls.models import Lender
from controls.rows import to_json
from exposures.queries.book import ledger_around
from exposures.queries.identity import identified_proposal
from norms.book.rows import Counterparty, Derivative, Facility, Membership, Repo
from norms.book.tags import with_tags
from norms.book.vocabulary import FACILITY_TYPES
from norms.checks.proposals import NOT_SENSITIVE, PROPOSED_CLASSES, Item, Proposal, in_rupees
from norms.checks.unsaid import DETAILS
from norms.serialise import Json, money
from notation.dates import today_in_india

PACKAGE = ("facilities", "derivatives", "repos")
MOST_ITEMS = 50
# A proposal counts as fully drawn, for its amount.
NOT_PROPOSED = ("outstanding", "source", "sanctioned", "disbursed", "undrawn", "provision", "deducted", "status")
ONLY_ONCE_BOOKED = ("hold_reference", "bought", "sold", "previous_rating", "sensitive_line")
_BESIDE_THE_ROW = ("replaces", "replaces_source", "board_resolution")

NewParty = serializer("NewParty", fields_of(Counterparty, without=("counterparty_id", "merged_into")))


def _borrower() -> dict[str, Any]:
    return {
        "new_counterparty": NewParty(required=False, help_text="Checks only: a borrower who is not on the books yet."),
        "group": Text(required=False, allow_blank=True, help_text="A group that the borrower would join."),
        "board_resolution": Text(
            max_length=2000,
            required=False,
            allow_blank=True,
            help_text="The Board's sanction of lending to a related party. A hold needs it recorded on a referral.",
        ),
    }


def _sensitive() -> Word:
    return Word(PROPOSED_CLASSES, required=False, allow_blank=True, help_text="`none` says that it has none.")


def details() -> dict[str, Any]:
    """The fields that a limit can require of a proposal."""
    fields = fields_of(Facility)
    return {name: fields[name] for name in (*DETAILS, ANY_TAG)} | {"sensitive": _sensitive()}


def _facility() -> dict[str, Any]:
    return fields_of(Facility, without=NOT_PROPOSED + ONLY_ONCE_BOOKED) | {
        "amount": Money(positive=True),
        "type": Word(FACILITY_TYPES, default="term_loan"),
        "currency": RegexField("^[A-Z]{3}$", required=False, help_text="Of the amounts. If not INR, give `fx_rate`."),
        "sensitive": _sensitive(),
        "replaces": Text(required=False, allow_blank=True, help_text="The facility that this renews or enhances."),
        "replaces_source": Text(required=False, allow_blank=True, help_text="Only if two sources use that id."),
        **_borrower(),
    }


_ITEMS = {
    "facilities": serializer("ProposedFacility", _facility()),
    "derivatives": serializer(
        "ProposedDerivative", fields_of(Derivative, ["hold_reference"], ["trade_id"]) | _borrower()
    ),
    "repos": serializer("ProposedRepo", fields_of(Repo, ["hold_reference"], ["trade_id"]) | _borrower()),
}


class ProposalBody:
    def __init__(self, name: str, **beside: Any) -> None:
        lists = {table: item(many=True, required=False, max_length=MOST_ITEMS) for table, item in _ITEMS.items()}
        self.single = serializer(name, _facility() | beside, ForLender)
        self.package = serializer(f"{name}Package", lists | beside, ForLender)
        self.schema = PolymorphicProxySerializer(f"Any{name}", [self.single, self.package], None, many=False)
        self.beside = list(beside)

    def read(self, route: Route) -> tuple[Proposal, dict[str, Any]]:
        return self.of(route.lender, route.request.data)

    def of(self, lender: Lender, given: Any) -> tuple[Proposal, dict[str, Any]]:
        """The proposal, and the fields beside it."""
        is_package = any(table in given for table in PACKAGE)
        body = validated((self.package if is_package else self.single)(data=given))
        beside = {name: body.pop(name) for name in self.beside if name in body}
        return _proposal(lender, body if is_package else {"facilities": [body]}), beside


def _proposal(lender: Lender, tables: Mapping[str, list[dict[str, Any]]]) -> Proposal:
    newcomers: dict[str, Counterparty] = {}
    items, joining = [], {}
    for table in PACKAGE:
        for given in tables.get(table, ()):
            party = given["counterparty_id"]
            if (new := given.pop("new_counterparty", None)) is not None:
                record = Counterparty(party, **{"name": party, **new})
                if newcomers.setdefault(party, record) != record:
                    raise Invalid({"new_counterparty": f"{party} is described in two different ways."})
            if group := given.pop("group", ""):
                joining[group, party] = Membership(group, party)
            items.append(_item(table, given))
    if not items:
        raise Invalid({"facilities": "A package needs at least one facility or trade."})
    asked = Proposal(tuple(items), tuple(newcomers.values()), tuple(joining.values()))
    proposal = identified_proposal(lender, asked)
    _refuse_unrecorded_relation(lender, asked, proposal)
    return replace(proposal, memberships=tuple(row for row in proposal.memberships if not _already_holds(lender, row)))


def _refuse_unrecorded_relation(lender: Lender, given: Proposal, identified: Proposal) -> None:
    """A new borrower that proves to be on the books is checked as it is stored, which must not hide a relation."""
    related = {party.counterparty_id for party in given.counterparties if party.is_related}
    related -= {party.counterparty_id for party in identified.counterparties}
    for ours, theirs in zip(given.items, identified.items, strict=True):
        id_ = theirs.row.counterparty_id
        if (
            ours.row.counterparty_id in related
            and not ledger_around(lender, today_in_india(), [id_]).parties[id_].is_related
        ):
            raise Invalid({"new_counterparty": f"{id_} is on the books, but not as a related party. Change it first."})


def _item(table: str, given: dict[str, Any]) -> Item:
    beside = {name: given.pop(name) for name in _BESIDE_THE_ROW if name in given}
    if table != "facilities":
        return Item((Derivative if table == "derivatives" else Repo)(**{"trade_id": "proposed", **given}), **beside)
    given |= {"outstanding": given.pop("amount"), "tags": with_tags("", given.get("tags", {}))}
    return Item(Facility(**in_rupees(given, is_facility=True)), **beside).with_class_read()


def _already_holds(lender: Lender, row: Membership) -> bool:
    """A loan system may send the borrower's present group with every request."""
    ledger = ledger_around(lender, today_in_india(), [row.counterparty_id])
    group = ledger.group(row.group)
    return group is not None and ledger.parties.id_of(row.counterparty_id) in group.members


def item_json(item: Item) -> Json:
    """The item under the names that a client sends, in rupees, with only the fields that differ from their defaults."""
    row, defaults = item.row, item.row._field_defaults
    stated = {name: value for name, value in row._asdict().items() if name not in defaults or defaults[name] != value}
    stated.pop("outstanding", None)
    stated |= {"sensitive": NOT_SENSITIVE} if item.not_sensitive else {}
    beside = {name: value for name in _BESIDE_THE_ROW if (value := getattr(item, name))}
    return {**with_tag_columns(to_json(stated)), "amount": money(item.amount), **beside}
