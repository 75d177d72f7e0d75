"""What reports need from single facilities and trades. It takes a book a batch at a time."""

from collections import defaultdict
from collections.abc import Container
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing
from norms.book.rows import Facility
from norms.book.vocabulary import COVERS, MEMBER_LENDER, OWN_RELATIONS
from norms.exposure.book_totals import Running, new_tally
from norms.exposure.claims import Claim, Relief
from norms.exposure.sums import Exposure, sum_claims
from norms.limits.ledger import Ledger
from norms.reports.investments import Investments
from norms.reports.ranking import Leaders
from norms.reports.rules_relied_on import RulesReliedOn
from norms.rulebook.rules import Rules
from notation.names import plain

CENTRAL_COUNTERPARTIES = ("qccp", "ccp")


class Relieved(NamedTuple):
    party_id: str
    name: str
    reference: str
    relief: Relief
    expires: date | None


class Top:
    """A total over parties, and the part of it that the largest few make up."""

    def __init__(self, count: int) -> None:
        self.total = ZERO
        self._largest: Leaders[Decimal] = Leaders(count, lambda amount: -amount)

    def add(self, amount: Decimal) -> None:
        self.total += amount
        self._largest.add(amount)

    @property
    def top(self) -> Decimal:
        return sum(self._largest.items, ZERO)


class Slice:
    """A sector or sub-sector. `npa` is None until some facility in it has an asset class."""

    def __init__(self, name: str = "") -> None:
        self.name = name
        self.exposure = self.unclassified = ZERO
        self.npa: Decimal | None = None

    def add(self, other: "Slice") -> None:
        # Keep the spelling that sorts first, so that the order of batches does not matter.
        self.name = min(self.name or other.name, other.name)
        self.exposure += other.exposure
        self.unclassified += other.unclassified
        if other.npa is not None:
            self.npa = (self.npa or ZERO) + other.npa


class FacilityFigures:
    def __init__(self, rules: Rules) -> None:
        top = rules["report.top"].value
        self.rules, self.reliance, self.investments = rules, RulesReliedOn(), Investments(top)
        self._advance_types, self._investment_types = rules["report.advances"].value, rules["report.investments"].value
        self.advances, self.exposures, self.intra_group = Top(top), Top(top), Top(top)
        self.intra_group_gross = ZERO
        self.has_relations = False
        self.sectors: defaultdict[str, Slice] = defaultdict(Slice)
        self.sub_sectors: defaultdict[str, defaultdict[str, Slice]] = defaultdict(lambda: defaultdict(Slice))
        # Exposure by sensitive class, and within that by line; "" is what has no line.
        self.sensitive: defaultdict[str, Running] = defaultdict(new_tally)
        self.relieved: Leaders[Relieved] = Leaders(top, lambda each: (-each.relief.amount, each[:3]))
        self.central_counterparties: list[tuple[str, Exposure]] = []
        self.unknown_classes: set[str] = set()

    def add(self, ledger: Ledger, ids: Container[str]) -> None:
        """`ids` are the parties for which the ledger is complete."""
        self.reliance.on_links(ledger)
        self.has_relations |= any(party.relation for party in ledger.parties.records.values())
        by_party: defaultdict[str, list[Claim]] = defaultdict(list)
        for claim in ledger.claims():
            if claim.party_id in ids:
                by_party[claim.party_id].append(claim)
                self._add_claim(claim, ledger)
        for party, claims in by_party.items():
            self._add_party(party, claims, ledger)
        for facility in ledger.book.facilities:
            if facility.type in self._investment_types:
                self._add_investment(facility, ledger, ids)

    def _add_investment(self, facility: Facility, ledger: Ledger, ids: Container[str]) -> None:
        issuer = ledger.parties.id_of(facility.obligor_id)
        outside = not ledger.parties.is_government(issuer) and ledger.parties[issuer].relation != MEMBER_LENDER
        if issuer in ids and outside:
            self.investments.add(facility, ledger.parties.name_of(issuer))

    def _add_party(self, id_: str, claims: list[Claim], ledger: Ledger) -> None:
        party, sums = ledger.parties[id_], sum_claims(claims)
        loans = (claim.facility for claim in claims if claim.type in self._advance_types)
        self.advances.add(sum((max(ZERO, loan.outstanding) for loan in loans if loan), ZERO))
        self.exposures.add(sums.exposure)
        if party.relation in OWN_RELATIONS:
            self.intra_group.add(sums.exposure)
            self.intra_group_gross += sums.gross
        if party.kind in CENTRAL_COUNTERPARTIES:
            self.central_counterparties.append((party.kind, ledger.party_exposure(id_, sums)))

    def _add_claim(self, claim: Claim, ledger: Ledger) -> None:
        self.reliance.on_claim(claim, ledger)
        for relief in claim.reliefs:
            # What is moved to a state and exempt there is listed once, under its borrower.
            if relief.amount and claim.type != "protection":
                until = claim.facility.cover_until if claim.facility and relief.reason in COVERS else None
                name = ledger.parties.name_of(claim.party_id)
                self.relieved.add(Relieved(claim.party_id, name, claim.reference, relief, until))
        facility = claim.facility if claim.type != "protection" else None
        part = Slice(facility.sector if facility else "")
        part.exposure = claim.exposure
        if facility:
            self._classify(part, facility, ledger)
            if facility.sensitive:
                self.sensitive[facility.sensitive][facility.sensitive_line] += claim.exposure
        self.sectors[sector := plain(part.name)].add(part)
        part.name = facility.sub_sector if facility else ""
        self.sub_sectors[sector][plain(part.name)].add(part)

    def _classify(self, part: Slice, facility: Facility, ledger: Ledger) -> None:
        bad = is_non_performing(facility.asset_class)
        if bad is None:
            part.unclassified = part.exposure
            if facility.asset_class:
                self.unknown_classes.add(facility.asset_class)
        else:
            funded = ledger.measurer.types[facility.type].on_balance_sheet
            part.npa = max(ZERO, facility.outstanding) if bad and funded else ZERO
