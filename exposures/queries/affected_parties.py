"""Which parties' figures a change can move."""

from collections.abc import Collection, Sequence

from django.db.models import Q

from controls.edits import Edit, named_by
from controls.models import Lender
from controls.staging import MANY
from exposures.models import FacilityVersion
from groups.models import CounterpartyVersion
from groups.queries.clusters import connected_parties
from norms.book.rows import Counterparty, Facility


def affected_parties(lender: Lender, edits: Sequence[Edit]) -> set[str] | None:
    """The parties whose positions the edits can move, in whole clusters; None for all."""
    if any(edit.is_book_wide for edit in edits):
        return None
    parties, groups = named_by(edits)
    rows = [row for edit in edits for row in edit.rows]
    if pans := {row.pan for row in rows if isinstance(row, Counterparty) and row.pan}:
        same = CounterpartyVersion.objects.filter(lender=lender, pan__in=pans).exclude(pan="")
        parties.update(same.values_list("ref", flat=True))
    if any(isinstance(row, Counterparty) for row in rows):
        parties |= sharing_facilities(lender, parties)
    if any(isinstance(row, Facility) and row.deducted for row in rows):
        parties |= with_deducted(lender)
    return connected_parties(lender, parties, groups)


def sharing_facilities(lender: Lender, parties: Collection[str]) -> set[str]:
    """The parties on a covered facility with one of these. Whether cover counts can depend on either party's kind."""
    covered = FacilityVersion.objects.known().filter(lender=lender).exclude(cover_provider="")
    if len(parties) <= MANY:
        covered = covered.filter(
            Q(counterparty_id__in=parties) | Q(cover_provider__in=parties) | Q(debtor_id__in=parties)
        )
    rows = covered.values_list(*FacilityVersion.party_columns).distinct()
    return {party for row in rows if any(each in parties for each in row) for party in row} - {""}


def with_deducted(lender: Lender) -> set[str]:
    rows = FacilityVersion.objects.filter(lender=lender, deducted__gt=0).values_list(*FacilityVersion.party_columns)
    return {party for row in rows.distinct() for party in row} - {""}
