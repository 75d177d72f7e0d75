"""Related parties' facilities that were in the book during a period, and had left it by the period's last day."""

from collections.abc import Iterator, Mapping
from operator import attrgetter

from controls.queries import Period
from exposures.models import FacilityVersion
from groups.models import CounterpartyVersion
from norms.book.rows import Counterparty, Facility
from norms.book.vocabulary import MEMBER_LENDER, RELATED_BY_DEFAULT

_START = attrgetter("start")


def gone_facilities(period: Period, related: Mapping[str, Counterparty]) -> Iterator[tuple[Counterparty, Facility]]:
    """`related` are the parties related on the last day. One that has left the book goes by its last record."""
    ever = f"""ref IN (SELECT ref FROM {CounterpartyVersion._meta.db_table} WHERE lender_id = %(lender)s
        AND (related_party = 'yes' OR relation = ANY(%(relations)s)))"""
    records = period.read(CounterpartyVersion, ever, {"relations": list(RELATED_BY_DEFAULT)})
    last = {span.value.counterparty_id: span.value for span in sorted(records, key=_START)}
    parties = {id_: each for id_, each in last.items() if each.is_related and each.relation != MEMBER_LENDER}
    parties |= related
    # Every version is read, since a later one may have corrected the borrower or the date.
    theirs = f"""ref IN (SELECT ref FROM {FacilityVersion._meta.db_table} WHERE lender_id = %(lender)s
        AND sanctioned_on >= %(first)s AND (counterparty_id = ANY(%(ids)s) OR debtor_id = ANY(%(ids)s)))"""
    spans = period.read(FacilityVersion, theirs, {"ids": list(parties)}) if parties else []
    latest = {(span.value.source, span.value.facility_id): span for span in sorted(spans, key=_START)}
    for _, until, row in latest.values():
        if until <= period.last and row.obligor_id in parties:
            yield parties[row.obligor_id], row
