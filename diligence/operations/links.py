from datetime import date

from controls.edits import Edit
from controls.models import Lender
from diligence.queries.suggestions import links_between, structure_around
from groups.models import LinkVersion
from norms.book.rows import Link, in_force
from notation.dates import today_in_india


def edits_to_record(lender: Lender, link: Link, day: date) -> list[Edit]:
    """Edits that add the link, or set the status of a matching link in force. Empty if it is already confirmed."""
    alike = LinkVersion.objects.on(lender, day).filter(from_id=link.from_id, kind=link.kind, to_id=link.to_id)
    standing = [each for each in alike if in_force(each.row, day)]
    if any(each.status in ("confirmed", link.status) for each in standing):
        return []
    if standing:
        old = standing[0].row
        return [Edit(old, old._replace(status=link.status, reason=link.reason), day, standing[0].source)]
    return [Edit(None, link._replace(start=day), day)]


def edits_to_rebut(lender: Lender, one: str, other: str, reason: str) -> list[Edit]:
    """Edits that rebut each suspected link between two parties."""
    today = today_in_india()
    ids_of = structure_around(lender, today, [one, other]).parties.ids_of
    return [
        Edit(each.row, each.row._replace(status="rebutted", reason=reason), today, each.source)
        for each in links_between(lender, today, ids_of(one), ids_of(other))
        if each.status == "suspected" and in_force(each.row, today)
    ]
