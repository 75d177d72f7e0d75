"""A list's borrowers and groups, as the stored book knows them."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from controls.models import Lender
from controls.queries import Period
from exposures.models import Standing
from exposures.queries.book import terms_on
from exposures.queries.identity import identified_proposal
from exposures.queries.surroundings import Surroundings
from groups.models import CounterpartyVersion
from groups.queries.lookalikes import directory_for
from imports.reader import Layout
from imports.reader.proposals import ProposalList, read_proposals
from norms.book.rows import Facility
from norms.checks.committee import Listed, against_the_book
from norms.identity.directory import Directory
from notation.dates import today_in_india
from notation.names import plain
from sanctions.queries.checks import columns_required, usual_sector


def read_list(lender: Lender, path: Path, name: str, unit: str) -> ProposalList:
    """Raises BadBook. As on the form of one check, a blank sector is the borrower's own."""
    today = today_in_india()

    def known(texts: Collection[str], pans: Collection[str], groups: Collection[str]) -> Directory:
        holders = CounterpartyVersion.objects.on(lender, today).filter(pan__in=pans).values_list("ref", flat=True)
        return directory_for(lender, today, {*texts, *holders}, groups)

    found = read_proposals(
        path, Layout(unit), known, name=name, tested=columns_required(lender, terms_on(lender, today))
    )
    return replace(found, rows=[_with_sector(lender, each) for each in found.rows])


def _with_sector(lender: Lender, listed: Listed) -> Listed:
    [item] = listed.proposal.items
    if not isinstance(row := item.row, Facility) or row.sector:
        return listed
    row = row._replace(sector=usual_sector(lender, row.counterparty_id))
    return listed._replace(proposal=listed.proposal.with_item(0, item._replace(row=row)))


def as_recorded(lender: Lender, rows: Sequence[Listed]) -> list[Listed]:
    """The list less what the book already has, which may have changed since the list was read."""
    today = today_in_india()
    rows = [
        each._replace(proposal=identified_proposal(lender, each.proposal)) if each.proposal.counterparties else each
        for each in rows
    ]
    groups = {row.group for each in rows for row in each.proposal.memberships}
    standing = Standing.objects.filter(lender=lender, scope="group").values_list("name", "code") if groups else ()
    wanted = set(map(plain, groups))
    named = {plain(name): id_ for name, id_ in standing if plain(name) in wanted}
    around = Surroundings(Period(lender, today, today))
    members = {row.counterparty_id for each in rows for row in each.proposal.memberships}
    around.connect(members.union(*(each.proposal.party_ids for each in rows)), {*groups, *named.values()})
    return against_the_book(rows, around.ledger_on(today))
