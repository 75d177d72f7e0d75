"""Stores the doubts about a load's file. They apply for as long as that load is in effect."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from controls.models import Load
from controls.rows import to_json
from exposures.models import UploadDoubt, UploadDoubtPart
from norms.arithmetic import ZERO
from norms.book.rows import Facility
from norms.doubts import Doubt, Supposition

# A doubt about every borrower in a large file keeps only this many parts, the largest.
MOST_PARTS = 20_000


def keep_doubts(load: Load, doubts: Iterable[Doubt]) -> None:
    for doubt in doubts:
        bare = doubt._replace(parties=(), supposing=Supposition())
        kept = UploadDoubt.objects.create(load=load, key=doubt.key, doubt=to_json(bare))
        # A doubt that cannot be priced still concerns only the parties that it names.
        named = [(party, "", ZERO, Supposition()) for party in doubt.parties]
        parts = sorted(list(_parts(doubt.supposing)) or named, key=lambda each: -each[2])[:MOST_PARTS]
        UploadDoubtPart.objects.bulk_create(
            (
                UploadDoubtPart(doubt=kept, party=party, group=group, amount=amount, supposing=_stated(supposing))
                for party, group, amount, supposing in parts
            ),
            batch_size=2000,
        )


def _parts(whole: Supposition) -> Iterator[tuple[str, str, Decimal, Supposition]]:
    owner = attrgetter("counterparty_id")
    for party, rows in groupby(sorted(whole.facilities, key=owner), owner):
        theirs = tuple(rows)
        yield party, "", sum((row.outstanding + (row.undrawn or ZERO) for row in theirs), ZERO), Supposition(theirs)
    yield from ((row.counterparty_id, row.group, ZERO, Supposition(memberships=(row,))) for row in whole.memberships)
    yield from ((id_, "", ZERO, Supposition(links=(row,))) for row in whole.links for id_ in (row.from_id, row.to_id))
    yield from ((id_, "", ZERO, Supposition(same=(ids,))) for ids in whole.same for id_ in ids)
    yield from ((pair[0], "", ZERO, Supposition(kinds=(pair,))) for pair in whole.kinds)


def _stated(part: Supposition) -> dict[str, object]:
    """The supposition as JSON, without default values, because a facility has dozens of them."""
    stated = {name: rows for name, rows in to_json(part).items() if rows}
    defaults = to_json(Facility._field_defaults)
    for row in stated.get("facilities", ()):
        for name in (name for name, default in defaults.items() if row[name] == default):
            del row[name]
    return stated
