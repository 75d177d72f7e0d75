"""What reports need from single facilities and trades. It takes a book a batch at a time."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from norms.arithmetic import ZERO
from norms.book.asset_quality import is_non_performing
from norms.book.columns import Coded, together
from norms.book.vocabulary import COVERS, FACILITY_TYPES, GOVERNMENTS, MEMBER_LENDER, OWN_RELATIONS
from norms.exposure.book_totals import Running, new_tally
from norms.exposure.claims import ClaimColumns, Relief, RelievedColumns
from norms.exposure.sums import Exposure
from norms.limits.ledger import Ledger
from norms.paise import Mask, Paise, sums_by, to_rupees, total
from norms.reports.investments import Investments
from norms.reports.ranking import Leaders
from norms.reports.related_lending import RelatedLending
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

    def add(self, amounts: Paise) -> None:
        self.total += to_rupees(total(amounts))
        self._largest.add_best(amounts, np.arange(len(amounts)), lambda rows: map(to_rupees, amounts[rows]))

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
        self.non_performing = Top(rules["report.top_npas"].value)
        self.related = RelatedLending(rules)
        self.intra_group_gross = ZERO
        self.has_relations = False
        self.sectors: defaultdict[str, Slice] = defaultdict(Slice)
        self.sub_sectors: defaultdict[str, defaultdict[str, Slice]] = defaultdict(lambda: defaultdict(Slice))
        # Sectors again, under each of RBI's heads; "" is what has no head.
        self.heads: defaultdict[str, defaultdict[str, Slice]] = defaultdict(lambda: defaultdict(Slice))
        # Exposure by sensitive class, and within that by line; "" is what has no line.
        self.sensitive: defaultdict[str, Running] = defaultdict(new_tally)
        self.relieved: Leaders[Relieved] = Leaders(top, lambda each: (-each.relief.amount, each[:3]))
        self.central_counterparties: list[tuple[str, Exposure]] = []
        self.unknown_classes: set[str] = set()

    def add(self, ledger: Ledger, ids: Container[str]) -> None:
        """`ids` are the parties for which the ledger is complete."""
        self.reliance.on_links(ledger)
        self.has_relations |= any(party.relation for party in ledger.parties.records.values())
        claims = replace(ledger.claim_columns(), facilities=ledger.as_reported)
        wanted = claims.party_id.among(ids)
        self.reliance.on_claims(ledger, wanted)
        self._add_reliefs(ledger, claims, wanted)
        self._add_slices(ledger, claims, wanted)
        self._add_parties(ledger, claims, ids)
        self.related.add(ledger, ids)
        outside = ledger.measurement().party.where(
            lambda each: each.counterparty_id in ids and each.kind not in GOVERNMENTS and each.relation != MEMBER_LENDER
        )
        is_investment = ledger.facilities.type.among(self._investment_types)
        self.investments.add(ledger.as_reported, outside & is_investment, ledger.parties.name_of)

    def _add_parties(self, ledger: Ledger, claims: ClaimColumns, ids: Container[str]) -> None:
        sums = ledger.sums()
        parties = Coded(np.arange(len(sums)), sums.ids).map(ledger.parties.__getitem__)
        wanted = parties.field("counterparty_id").among(ids)
        lent = np.maximum(claims.amount_of_facility("outstanding").paise, 0) * claims.type.among(self._advance_types)
        self.advances.add(sums_by(lent, claims.party_id.codes, len(sums))[wanted])
        self.exposures.add(sums.columns["exposure"][wanted])
        is_npa = np.zeros(len(sums), bool)
        is_npa[claims.party_id.codes[claims.of_facility("asset_class").where(is_non_performing)]] = True
        self.non_performing.add(sums.columns["exposure"][wanted & is_npa])
        own = wanted & parties.field("relation").among(OWN_RELATIONS)
        self.intra_group.add(sums.columns["exposure"][own])
        self.intra_group_gross += to_rupees(total(sums.columns["gross"][own]))
        for party in map(
            parties.at, (wanted & parties.field("kind").among(CENTRAL_COUNTERPARTIES)).nonzero()[0].tolist()
        ):
            id_ = party.counterparty_id
            self.central_counterparties.append((party.kind, ledger.party_exposure(id_, sums[id_])))

    def _add_reliefs(self, ledger: Ledger, claims: ClaimColumns, wanted: Mask) -> None:
        def listed(relieved: RelievedColumns, places: list[int]) -> Iterator[Relieved]:
            for claim in map(ledger.claim_at, relieved.rows[places]):
                relief = next(each for each in claim.reliefs if each[:2] == relieved[:2])
                until = claim.facility.cover_until if claim.facility and relief.reason in COVERS else None
                yield Relieved(claim.party_id, ledger.parties.name_of(claim.party_id), claim.reference, relief, until)

        # What is moved to a state and exempt there is listed once, under its borrower.
        wanted = wanted & ~claims.type.equals("protection")
        for each in claims.reliefs:
            places = (wanted[each.rows] & (each.amounts != 0)).nonzero()[0]
            self.relieved.add_best(each.amounts, places, partial(listed, each))

    def _add_slices(self, ledger: Ledger, claims: ClaimColumns, wanted: Mask) -> None:
        fields = ("sector_head", "sector", "sub_sector", "asset_class", "sensitive", "sensitive_line")
        alike = together(claims.type.take(wanted), *(claims.of_facility(each).take(wanted) for each in fields))
        amounts = claims.exposure, np.maximum(claims.amount_of_facility("outstanding").paise, 0)
        exposures, balances = (
            map(to_rupees, sums_by(each[wanted], alike.codes, len(alike.values))) for each in amounts
        )
        for traits, exposure, outstanding in zip(alike.values, exposures, balances, strict=True):
            claim_type, head, sector, sub_sector, asset_class, sensitive, line = traits
            part = Slice(sector)
            part.exposure = exposure
            if claim_type in FACILITY_TYPES:
                self._classify(part, asset_class, outstanding * ledger.measurer.types[claim_type].on_balance_sheet)
            if sensitive:
                self.sensitive[sensitive][line] += exposure
            self.sectors[plain(sector)].add(part)
            self.heads[head][plain(sector)].add(part)
            part.name = sub_sector
            self.sub_sectors[plain(sector)][plain(sub_sector)].add(part)

    def _classify(self, part: Slice, asset_class: str, funded: Decimal) -> None:
        bad = is_non_performing(asset_class)
        if bad is None:
            part.unclassified = part.exposure
            if asset_class:
                self.unknown_classes.add(asset_class)
        else:
            part.npa = funded if bad else ZERO
